package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/usage"
)

func initCommand(s *session) *cli.Command {
	var force bool
	return &cli.Command{
		Name:      "init",
		Usage:     "write a built-in example to a file, to start your own problem from",
		ArgsUsage: "EXAMPLE [FILE]",
		Description: describe("FILE defaults to EXAMPLE.toml; - is standard output. An example's data files are\nwritten beside FILE. EXAMPLE is one of:\n  "+
			strings.Join(examples.Names(), "\n  "), "init burgers", "init heat mine.toml"),
		Flags: s.flags(toggle("force", "overwrite files that exist", &force)),
		Action: func(c *cli.Context) error {
			name := c.Args().First()
			source, ok := examples.Source(name)
			if !ok {
				return usage.Errorf("there is no example %q; %s", name, adviseOnExample(name))
			}
			r := initReport{Example: name, File: cmp.Or(c.Args().Get(1), name+".toml"), Data: []string{}}
			if r.File == "-" {
				if len(examples.Data(name)) > 0 {
					s.tell("note", []string{"this example has data files; name a FILE to get them too"})
				}
				_, err := s.stdout.Write(source)
				return err
			}
			files := map[string][]byte{}
			for file, content := range examples.Data(name) {
				files[filepath.Join(filepath.Dir(r.File), file)] = content
			}
			r.Data = slices.AppendSeq(r.Data, maps.Keys(files))
			slices.Sort(r.Data)
			files[r.File] = source
			if !force {
				if err := refuseToOverwrite(r, files); err != nil {
					return err
				}
			}
			for _, path := range append(slices.Clone(r.Data), r.File) {
				write := func(w io.Writer) error { _, err := w.Write(files[path]); return err }
				if err := atomicfile.Write(path, s.store().Path(), write); err != nil {
					return err
				}
			}
			return s.print(r)
		},
	}
}

// refuseToOverwrite looks at all the files before any is written. Data files that are
// there unchanged don't count, so that two copies of an example can share a folder.
func refuseToOverwrite(r initReport, files map[string][]byte) error {
	if _, err := os.Lstat(r.File); err == nil {
		return usage.Errorf("%s exists; name another file, or overwrite it with --force", r.File)
	}
	for _, path := range r.Data {
		if _, err := os.Lstat(path); err != nil {
			continue
		}
		if old, err := os.ReadFile(path); err != nil || !bytes.Equal(old, files[path]) {
			return usage.Errorf("%s exists with other content; use another folder, or overwrite it with --force", path)
		}
	}
	return nil
}

type initReport struct {
	Example string   `json:"example"`
	File    string   `json:"file"`
	Data    []string `json:"data"`
}

func (r initReport) table(w io.Writer) {
	for _, path := range r.Data {
		fmt.Fprintf(w, "wrote %s\n", printable(path))
	}
	fmt.Fprintf(w, "wrote %s; edit it, then give it to `hjbdb solve`\n", printable(r.File))
}
