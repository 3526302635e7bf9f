package main

import (
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/storage"
)

func rmCommand(s *session) *cli.Command {
	var cascade bool
	return &cli.Command{
		Name:      "rm",
		Usage:     "remove results",
		ArgsUsage: "ID...",
		Description: describe(`Removes problems, snapshots, bases or runs with their tags: all that are named, or none.
Later results reuse the space, and "hjbdb gc" gives it back to the disk.`,
			"rm latest", "rm 3f2a coarse", "rm 9c41 --cascade"),
		Flags: s.flags(toggle("cascade", "also remove the results that depend on them", &cascade)),
		Action: func(c *cli.Context) error {
			removed, err := s.store().Remove(c.Context, cascade, c.Args().Slice()...)
			if err != nil {
				return err
			}
			return s.print(rmReport{removed})
		},
	}
}

type rmReport struct {
	Removed []storage.Ref `json:"removed"`
}

func (r rmReport) table(w io.Writer) {
	for _, ref := range r.Removed {
		fmt.Fprintf(w, "removed\t%v\n", ref)
	}
}
