// Command paper makes the tables and figures of Alla and Saluzzi, "A HJB-POD approach for the
// control of nonlinear PDEs on a tree structure", from the built-in examples, and sets the
// published numbers beside ours. Like a user's program it works through the public packages;
// nothing imports it.
//
//	go run ./examples/paper [-out DIRECTORY] [-long]
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"

	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/storage"
)

func main() {
	out := flag.String("out", "paper", "`directory` for tables.md, the figures and the store")
	long := flag.Bool("long", false, "also solve the full models with 4 and 5 controls, which takes tens of GB")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := regenerate(ctx, *out, *long, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "paper:", err)
		os.Exit(1)
	}
}

func regenerate(ctx context.Context, directory string, long bool, stdout io.Writer) error {
	if err := os.MkdirAll(directory, 0o777); err != nil {
		return err
	}
	store := storage.New(filepath.Join(directory, "paper.db"), storage.Options{})
	var tables strings.Builder
	for _, test := range []struct {
		example string
		run     func(*experiment)
	}{{"reaction-diffusion", reactionDiffusion}, {"burgers", burgers}} {
		e, err := newExperiment(ctx, store, test.example, long, io.MultiWriter(stdout, &tables))
		if err != nil {
			return err
		}
		if test.run(e); e.err != nil {
			return fmt.Errorf("%s: %w", test.example, e.err)
		}
	}
	return atomicfile.Write(filepath.Join(directory, "tables.md"), store.Path(), func(w io.Writer) error {
		_, err := io.WriteString(w, tables.String())
		return err
	})
}
