package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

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
			record, err := query.Show(c.Context, s.store(), c.Args().First())
			if err != nil {
				return err
			}
			return s.print(newShowReport(record))
		},
	}
}

type showReport struct {
	storedRow
	Kind      storage.Kind  `json:"kind"`
	Problem   string        `json:"problem"`
	Version   string        `json:"version"`
	Algorithm int           `json:"algorithm"`
	Settings  shownSettings `json:"settings"`
	// Command is ready for a POSIX shell, and Arguments for a program.
	Command   string   `json:"command"`
	Arguments []string `json:"arguments"`
}

// shownSettings has the groups of settings that apply to a kind of result.
type shownSettings struct {
	*shownProblem
	*shownSnapshots
	*shownTree
	*shownBasis
	*shownRun
}

type shownProblem struct {
	Name      string `json:"name"`
	Dimension int    `json:"dimension"`
}

type shownSnapshots struct {
	Snapshots string `json:"snapshots"`
	Initial   string `json:"initial"`
}

type shownTree struct {
	Dt            float64     `json:"dt"`
	Steps         int         `json:"steps"`
	Controls      int         `json:"controls"`
	ControlValues [][]float64 `json:"control_values"`
	Scheme        string      `json:"scheme"`
	Prune         float64     `json:"prune"`
	MaxWidth      int         `json:"max_width"`
	MergeOrder    string      `json:"merge_order"`
	MergeScope    string      `json:"merge_scope"`
}

type shownBasis struct {
	Sources   []string `json:"sources"`
	Rank      int      `json:"rank"`
	Energy    float64  `json:"energy"`
	Criterion string   `json:"criterion"`
	DEIM      string   `json:"deim"`
	DEIMRank  int      `json:"deim_rank"`
}

type shownRun struct {
	Basis    string `json:"basis"`
	Keep     string `json:"keep"`
	Polished bool   `json:"polished"`
}

func newShowReport(record *query.Record) showReport {
	r := showReport{
		storedRow: storedRow{record.ID, orEmpty(record.Tags), record.Size, record.Created},
		Kind:      record.Kind, Problem: record.Problem, Version: record.Version, Algorithm: record.Algorithm,
		Command: shell.Command(record.Command...), Arguments: orEmpty(record.Command),
	}
	s := &r.Settings
	if p := record.Definition; p != nil {
		s.shownProblem = &shownProblem{p.Name, p.Dimension}
	}
	if set := record.Snapshots; set != nil {
		s.shownSnapshots, s.shownTree = &shownSnapshots{set.Kind, set.Initial}, showTree(&set.Tree)
	}
	if b := record.Basis; b != nil {
		s.shownBasis = &shownBasis{orEmpty(b.Sources), b.Rank, b.Settings.Energy, b.Settings.Criterion, b.Settings.DEIM, len(b.Reduction.Points)}
	}
	if run := record.Run; run != nil {
		s.shownRun, s.shownTree = &shownRun{run.Basis, run.Keep, run.Polished != nil}, showTree(&run.Tree)
	}
	return r
}

func showTree(t *storage.Tree) *shownTree {
	return &shownTree{t.Dt, t.Steps, t.ControlCount, t.Controls, t.Scheme, t.Prune, t.MaxWidth, t.MergeOrder, t.MergeScope}
}

func (r showReport) table(w io.Writer) {
	fmt.Fprintf(w, "%s\t%s\n", r.Kind, r.ID)
	if r.Kind != storage.KindProblem {
		fmt.Fprintf(w, "problem\t%s\n", short(r.Problem))
	}
	fmt.Fprintf(w, "tags\t%s\nsize\t%s\n", cmp.Or(printable(strings.Join(r.Tags, " ")), "none"), diskSize(r.Bytes))
	fmt.Fprintf(w, "created\t%s\nversion\t%s (algorithm %d)\n", r.Created.Format(time.RFC3339), cmp.Or(printable(r.Version), "unknown"), r.Algorithm)
	r.Settings.table(w)
	if r.Command != "" {
		fmt.Fprintf(w, "command\t%s\n", printable(r.Command))
	}
}

func (s shownSettings) table(w io.Writer) {
	if s.shownProblem != nil {
		fmt.Fprintf(w, "name\t%s\ndimension\t%d\n", printable(s.Name), s.Dimension)
	}
	if s.shownSnapshots != nil {
		fmt.Fprintf(w, "kind\t%s\ninitial\t%s\n", s.Snapshots, cmp.Or(printable(s.Initial), "the problem's"))
	}
	if s.shownRun != nil {
		fmt.Fprintf(w, "basis\t%s\nkeep\t%s\npolished\t%t\n", cmp.Or(short(s.Basis), "none"), s.Keep, s.Polished)
	}
	if s.shownTree != nil {
		var choices []string
		for _, choice := range s.ControlValues {
			choices = append(choices, joined("%.6g", ",", choice))
		}
		fmt.Fprintf(w, "dt\t%g (%d steps)\ncontrols\t%s\nscheme\t%s\nprune\t%g\n", s.Dt, s.Steps, strings.Join(choices, " "), s.Scheme, s.Prune)
		fmt.Fprintf(w, "max-width\t%d\nmerge-order\t%s\nmerge-scope\t%s\n", s.MaxWidth, s.MergeOrder, s.MergeScope)
	}
	if s.shownBasis != nil {
		for _, source := range s.Sources {
			fmt.Fprintf(w, "snapshots\t%s\n", short(source))
		}
		fmt.Fprintf(w, "rank\t%d\nenergy\t%g\ncriterion\t%s\ndeim\t%s\ndeim-rank\t%d\n", s.Rank, s.Energy, s.Criterion, s.DEIM, s.DEIMRank)
	}
}
