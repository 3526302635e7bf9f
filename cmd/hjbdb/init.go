package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/usage"
)

func initCommand(s *session) *cli.Command {
	var force bool
	return &cli.Command{
		Name:      "init",
		Usage:     "write a built-in example to a file, to start your own problem from",
		ArgsUsage: "EXAMPLE [FILE]",
		Description: describe("EXAMPLE is one of "+strings.Join(examples.Names(), ", ")+".\nFILE defaults to EXAMPLE.toml; - is standard output.",
			"init burgers", "init heat mine.toml"),
		Flags: s.flags(toggle("force", "overwrite FILE if it exists", &force)),
		Action: func(c *cli.Context) error {
			name := c.Args().First()
			source, ok := examples.Source(name)
			if !ok {
				return usage.Errorf("there is no example %q; choose from %s", name, strings.Join(examples.Names(), ", "))
			}
			path := cmp.Or(c.Args().Get(1), name+".toml")
			if path == "-" {
				_, err := s.stdout.Write(source)
				return err
			}
			if err := writeFile(path, source, force); err != nil {
				return err
			}
			return s.print(initReport{Example: name, File: path})
		},
	}
}

func writeFile(path string, text []byte, overwrite bool) error {
	mode := os.O_EXCL
	if overwrite {
		mode = os.O_TRUNC
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return usage.Errorf("%s exists; name another file, or overwrite it with --force", path)
	}
	if err != nil {
		return usage.Errorf("%w; name a file in a folder that you can write to", err)
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Close())
}

type initReport struct {
	Example string `json:"example"`
	File    string `json:"file"`
}

func (r initReport) table(w io.Writer) {
	fmt.Fprintf(w, "wrote %s; edit it, then give it to `hjbdb solve`\n", printable(r.File))
}
