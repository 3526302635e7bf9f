package main

import (
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

func tagCommand(s *session) *cli.Command {
	var remove bool
	return &cli.Command{
		Name:      "tag",
		Usage:     "give a result a name that serves wherever an id does",
		ArgsUsage: "ID [NAME]",
		Description: describe(`A name has up to 64 letters, digits and _ . + = -. One that is in use moves to the result.`,
			"tag latest fine-grid", "query path fine-grid", "tag fine-grid --remove"),
		Flags: s.flags(toggle("remove", "remove the tag that is given as ID, and keep its result", &remove)),
		Action: func(c *cli.Context) error {
			if remove == (c.NArg() == 2) {
				return usage.Errorf("say `hjbdb tag ID NAME`, or `hjbdb tag NAME --remove`")
			}
			store := s.store()
			r := tagReport{Tag: c.Args().Get(c.NArg() - 1), Removed: remove}
			err := store.View(c.Context, func(reader *storage.Reader) (err error) {
				r.Ref, err = reader.Identify(c.Args().First())
				return err
			})
			if err == nil && remove {
				err = store.Untag(c.Context, r.Tag)
			} else if err == nil {
				err = store.Tag(c.Context, r.Tag, r.ID)
			}
			if err != nil {
				return err
			}
			return s.print(r)
		},
	}
}

type tagReport struct {
	storage.Ref
	Tag     string `json:"tag"`
	Removed bool   `json:"removed"`
}

func (r tagReport) table(w io.Writer) {
	verb := "names"
	if r.Removed {
		verb = "no longer names"
	}
	fmt.Fprintf(w, "%s %s %v\n", r.Tag, verb, r.Ref)
}
