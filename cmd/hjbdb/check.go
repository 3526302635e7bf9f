package main

import (
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func checkCommand(s *session) *cli.Command {
	var options query.CheckOptions
	var salvage string
	return &cli.Command{
		Name:  "check",
		Usage: "verify the store, and save what is intact",
		Description: describe(`Verifies the file's structure, every checksum and every reference, and names each
damaged record. The exit status is 1 if there is damage. The store is never changed.`,
			"check", "check --deep", "check --db broken.db --salvage saved.db"),
		Flags: s.flags(
			toggle("deep", "also verify Bellman's equation and the bases' orthonormality", &options.Deep),
			option("salvage", "copy all that is intact to the new store `FILE`", &salvage, parse.NonEmpty),
		),
		Action: func(c *cli.Context) error {
			store := s.store()
			if salvage != "" {
				options.Salvage = s.storeAt(salvage)
			}
			found, err := query.Check(c.Context, store, options)
			if err != nil {
				return err
			}
			err = s.print(checkReport{
				Store: store.Path(), OK: len(found.Damage) == 0, Deep: options.Deep, Intact: len(found.Intact), Salvage: salvage,
				Damaged: append([]storage.Finding{}, found.Damage...), Notes: append([]storage.Finding{}, found.Notes...),
			})
			switch {
			case err != nil || len(found.Damage) == 0:
				return err
			case salvage != "":
				return fmt.Errorf("%s: %w; go on with %s", store.Path(), storage.ErrDamaged, salvage)
			}
			return fmt.Errorf("%s: %w; restore a copy, or save what is intact with --salvage NEW.db", store.Path(), storage.ErrDamaged)
		},
	}
}

type checkReport struct {
	Store   string            `json:"store"`
	OK      bool              `json:"ok"`
	Deep    bool              `json:"deep"`
	Intact  int               `json:"intact"`
	Damaged []storage.Finding `json:"damaged"`
	Notes   []storage.Finding `json:"notes"`
	Salvage string            `json:"salvage,omitempty"`
}

func (r checkReport) table(w io.Writer) {
	findings := func(label string, found []storage.Finding) {
		for _, f := range found {
			subject := "the file"
			if f.ID != "" {
				subject = f.String()
			}
			fmt.Fprintf(w, "%s\t%s: %s\n", label, printable(subject), printable(f.Message))
		}
	}
	findings("damaged", r.Damaged)
	findings("note", r.Notes)
	fmt.Fprintf(w, "intact records\t%d\n", r.Intact)
	if r.Salvage != "" {
		fmt.Fprintf(w, "copied to\t%s\n", printable(r.Salvage))
	}
	if r.OK {
		fmt.Fprintf(w, "ok\t%s has no damage\n", printable(r.Store))
	}
}
