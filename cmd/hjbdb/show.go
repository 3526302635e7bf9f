package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/shell"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func showCommand(s *session) *cli.Command {
	return &cli.Command{
		Name:      "show",
		Usage:     "show where a result comes from: version, time, settings and command",
		ArgsUsage: "ID",
		Description: describe(`ID names a problem, a snapshot set, a basis or a run. The settings include the defaults.`,
			"query show latest", "query show 9c41 --json"),
		Flags: s.flags(),
		Action: func(c *cli.Context) error {
			shown, err := query.Show(c.Context, s.store(), c.Args().First())
			if err != nil {
				return err
			}
			r, err := newShowReport(shown)
			if err != nil {
				return err
			}
			return s.print(r)
		},
	}
}

type showReport struct {
	storedRow
	Kind      storage.Kind               `json:"kind"`
	Problem   string                     `json:"problem"`
	Version   string                     `json:"version"`
	Algorithm int                        `json:"algorithm"`
	Settings  map[string]json.RawMessage `json:"settings"`
	// Command is ready for a POSIX shell, and Arguments for a program.
	Command   string   `json:"command"`
	Arguments []string `json:"arguments"`
	*accuracyRow
	// rows are the names and texts of the settings, for people.
	rows [][2]string
}

func newShowReport(shown *query.Record) (r showReport, err error) {
	r = showReport{
		storedRow: storedRow{shown.ID, orEmpty(shown.Tags), shown.Size, shown.Created},
		Kind:      shown.Kind, Problem: shown.Problem, Version: shown.Version, Algorithm: shown.Algorithm,
		Settings: map[string]json.RawMessage{}, Arguments: orEmpty(shown.Command),
	}
	if shown.Run != nil {
		r.Arguments = orEmpty(settings.Repeat(shown.Run))
	}
	r.Command = shell.Command(r.Arguments...)
	result := settings.Result{Run: shown.Run, Basis: shown.Basis}
	switch shown.Kind {
	case storage.KindProblem:
		p := shown.Definition
		r.rows = [][2]string{{"name", p.Name}, {"dimension", strconv.Itoa(p.Dimension)}}
		err = errors.Join(addJSON(r.Settings, "name", p.Name), addJSON(r.Settings, "dimension", p.Dimension))
	case storage.KindSnapshots:
		result.Snapshots = []*storage.Snapshots{shown.Snapshots}
		err = addJSON(r.Settings, "steps", shown.Snapshots.Tree.Steps)
	case storage.KindBasis:
		for _, source := range shown.Basis.Sources {
			r.rows = append(r.rows, [2]string{"snapshots", short(source)})
		}
		err = addJSON(r.Settings, "sources", orEmpty(shown.Basis.Sources))
	case storage.KindRun:
		err = errors.Join(addJSON(r.Settings, "steps", shown.Run.Tree.Steps), addJSON(r.Settings, "polished", shown.Run.Polished != nil))
	}
	if shown.Run != nil && shown.Run.Answer != nil {
		r.accuracyRow = newAccuracyRow(shown.Run)
		r.rows = append(r.rows, [2]string{"cost", number(shown.Run.Cost)}, [2]string{"error", r.errorText()})
	}
	for _, setting := range settings.Table {
		if value := setting.In(result); value != nil {
			r.rows = append(r.rows, [2]string{setting.Name, setting.Shown(result)})
			err = errors.Join(err, addJSON(r.Settings, strings.ReplaceAll(setting.Name, "-", "_"), value))
		}
	}
	return r, err
}

func addJSON[T any](object map[string]json.RawMessage, name string, value T) (err error) {
	object[name], err = json.Marshal(value)
	return err
}

func (r showReport) table(w io.Writer) {
	fmt.Fprintf(w, "%s\t%s\n", r.Kind, r.ID)
	if r.Kind != storage.KindProblem {
		fmt.Fprintf(w, "problem\t%s\n", short(r.Problem))
	}
	fmt.Fprintf(w, "tags\t%s\nsize\t%s\n", cmp.Or(printable(strings.Join(r.Tags, " ")), "none"), diskSize(r.Bytes))
	fmt.Fprintf(w, "created\t%s\nversion\t%s (algorithm %d)\n", r.Created.Format(time.RFC3339), cmp.Or(printable(r.Version), "unknown"), r.Algorithm)
	for _, row := range r.rows {
		fmt.Fprintf(w, "%s\t%s\n", row[0], cmp.Or(printable(row[1]), "none"))
	}
	if r.Command != "" {
		fmt.Fprintf(w, "command\t%s\n", printable(r.Command))
	}
}
