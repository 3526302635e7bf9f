package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

func mergeCommand(s *session) *cli.Command {
	var only []string
	addIDs := func(text string) ([]string, error) {
		for id := range strings.SplitSeq(text, ",") {
			id, err := parse.NonEmpty(strings.TrimSpace(id))
			if err != nil {
				return nil, err
			}
			only = append(only, id)
		}
		return only, nil
	}
	return &cli.Command{
		Name:      "merge",
		Usage:     "copy the results of other stores into this one",
		ArgsUsage: "OTHER.db...",
		Description: describe(`Each store is verified before anything of it is written, and is never changed. Results
that are here already are skipped. To send a colleague one basis, merge it into a new file.`,
			"merge theirs.db cluster/*.db", "merge hjbdb.db --only 9c41 --db basis.db"),
		Flags: s.flags(option("only", "copy only `ID,...` and what they depend on", &only, addIDs)),
		Action: func(c *cli.Context) error {
			if len(only) > 0 && c.NArg() > 1 {
				return usage.Errorf("--only chooses from one store, and %d are named; merge them one at a time", c.NArg())
			}
			store, r := s.store(), mergeReport{Copied: []storage.Ref{}}
			for i, path := range c.Args().Slice() {
				merged, err := store.Merge(c.Context, s.storeAt(path), only...)
				if err != nil && i > 0 {
					return fmt.Errorf("%w (the stores named before %s were merged)", err, path)
				} else if err != nil {
					return err
				}
				r.Copied, r.Present = append(r.Copied, merged.Copied...), r.Present+merged.Present
				for _, tag := range merged.Clashes {
					s.tell("warning", []string{fmt.Sprintf("the tag %q of %s was not copied, because it names another result here", tag, path)})
				}
			}
			return s.print(r)
		},
	}
}

type mergeReport struct {
	Copied  []storage.Ref `json:"copied"`
	Present int           `json:"present"`
}

func (r mergeReport) table(w io.Writer) {
	for _, ref := range r.Copied {
		fmt.Fprintf(w, "copied\t%v\n", ref)
	}
	fmt.Fprintf(w, "total\t%d copied, %d here already\n", len(r.Copied), r.Present)
}
