package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func listCommand(s *session) *cli.Command {
	var filter query.Filter
	return &cli.Command{
		Name:        "list",
		Usage:       "list the stored problems, snapshots, bases and runs",
		Description: describe("The oldest come first. A size is what a result alone takes in the file.", "query list", "query list --problem burgers --dt 0.1 --controls 3"),
		Flags: s.tableFlags(
			option("problem", "only the results of `PROBLEM`", &filter.Problem, parse.NonEmpty),
			option("dt", "only results with this time `STEP`", &filter.Dt, parse.Positive),
			option("controls", "only results with `M` values of a control", &filter.Controls, parse.AtLeast(1)),
		),
		Action: func(c *cli.Context) error {
			listing, err := query.List(c.Context, s.store(), filter)
			if err != nil {
				return err
			}
			return s.print(newListReport(listing))
		},
	}
}

type listReport struct {
	Problems  []problemRow   `json:"problems"`
	Snapshots []snapshotsRow `json:"snapshots"`
	Bases     []basisRow     `json:"bases"`
	Runs      []runRow       `json:"runs"`
}

// storedRow holds the columns that all kinds of result have.
type storedRow struct {
	ID      string    `json:"id"`
	Tags    []string  `json:"tags"`
	Bytes   int64     `json:"bytes"`
	Created time.Time `json:"created"`
}

type problemRow struct {
	storedRow
	Name      string `json:"name"`
	Dimension int    `json:"dimension"`
}

type snapshotsRow struct {
	storedRow
	Problem string `json:"problem"`
	Kind    string `json:"kind"`
	States  int    `json:"states"`
}

type basisRow struct {
	storedRow
	Problem   string `json:"problem"`
	Snapshots int    `json:"snapshots"`
	Rank      int    `json:"rank"`
}

type runRow struct {
	storedRow
	Problem  string       `json:"problem"`
	Basis    string       `json:"basis"`
	Dt       float64      `json:"dt"`
	Controls int          `json:"controls"`
	Nodes    int          `json:"nodes"`
	Value    finiteOrNull `json:"value"`
	Cost     float64      `json:"cost"`
	// With an accuracy, Dt, Controls, Nodes and Value are the search tree's.
	*accuracyRow
}

func newListReport(listing *query.Listing) listReport {
	row := func(h storage.Header) storedRow {
		return storedRow{h.ID, orEmpty(listing.Tags[h.ID]), listing.Sizes[h.ID], h.Created}
	}
	r := listReport{Problems: []problemRow{}, Snapshots: []snapshotsRow{}, Bases: []basisRow{}, Runs: []runRow{}}
	for _, p := range listing.Problems {
		r.Problems = append(r.Problems, problemRow{row(p.Header), p.Name, p.Dimension})
	}
	for _, set := range listing.Snapshots {
		r.Snapshots = append(r.Snapshots, snapshotsRow{row(set.Header), set.Problem, set.Kind, set.Tree.Nodes()})
	}
	for _, b := range listing.Bases {
		r.Bases = append(r.Bases, basisRow{row(b.Header), b.Problem, b.Snapshots, b.Rank})
	}
	for _, run := range listing.Runs {
		r.Runs = append(r.Runs, runRow{
			row(run.Header), run.Problem, run.Basis, run.Tree.Dt, run.Tree.ControlCount, run.Tree.Nodes(), finiteOrNull(run.Value), run.Cost, newAccuracyRow(run),
		})
	}
	return r
}

func (r listReport) table(w io.Writer) {
	if len(r.Problems)+len(r.Snapshots)+len(r.Bases)+len(r.Runs) == 0 {
		fmt.Fprintln(w, "no results; `hjbdb solve PROBLEM` stores one")
		return
	}
	fmt.Fprintln(w, "problem\tname\tdimension\tsize\ttags")
	for _, p := range r.Problems {
		p.line(w, fmt.Sprintf("%s\t%d", printable(p.Name), p.Dimension))
	}
	if len(r.Snapshots) > 0 {
		fmt.Fprintln(w, "\nsnapshots\tproblem\tkind\tstates\tsize\ttags")
	}
	for _, set := range r.Snapshots {
		set.line(w, fmt.Sprintf("%s\t%s\t%d", short(set.Problem), printable(set.Kind), set.States))
	}
	if len(r.Bases) > 0 {
		fmt.Fprintln(w, "\nbasis\tproblem\tsnapshots\trank\tsize\ttags")
	}
	for _, b := range r.Bases {
		b.line(w, fmt.Sprintf("%s\t%d\t%d", short(b.Problem), b.Snapshots, b.Rank))
	}
	r.printRuns(w)
}

// printRuns lists the plain runs, and then those that were solved to an accuracy.
func (r listReport) printRuns(w io.Writer) {
	plain := slices.DeleteFunc(slices.Clone(r.Runs), func(run runRow) bool { return run.accuracyRow != nil })
	if len(plain) > 0 {
		fmt.Fprintln(w, "\nrun\tproblem\tbasis\tdt\tcontrols\tnodes\tvalue\tcost\tsize\ttags")
	}
	for _, run := range plain {
		run.line(w, fmt.Sprintf("%s\t%s\t%.6g\t%d\t%d\t%.6g\t%.6g",
			short(run.Problem), cmp.Or(short(run.Basis), "none"), run.Dt, run.Controls, run.Nodes, run.Value, run.Cost))
	}
	if len(plain) < len(r.Runs) {
		fmt.Fprintln(w, "\nrun\tproblem\tbasis\taccuracy\tintervals\tcost\terror\tsize\ttags")
	}
	for _, run := range r.Runs {
		if run.accuracyRow != nil {
			run.line(w, fmt.Sprintf("%s\t%s\t%g\t%d\t%.7g\t%s",
				short(run.Problem), cmp.Or(short(run.Basis), "none"), run.Accuracy, run.Intervals, run.Cost, run.errorText()))
		}
	}
}

// line writes the columns of a kind of result between the shared ones.
func (r storedRow) line(w io.Writer, columns string) {
	fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", short(r.ID), columns, diskSize(r.Bytes), printable(strings.Join(r.Tags, " ")))
}

// diskSize gives a number of bytes to three digits, in powers of 1000.
func diskSize(bytes int64) string {
	size := float64(bytes)
	units := []string{"B", "kB", "MB", "GB", "TB"}
	for size >= 999.5 && len(units) > 1 {
		size /= 1000
		units = units[1:]
	}
	return fmt.Sprintf("%.3g %s", size, units[0])
}

func (r listReport) records(add func(...string)) {
	add("kind", "id", "created", "bytes", "tags", "problem", "name", "basis", "rank", "dt", "controls", "nodes", "value", "cost")
	names := map[string]string{}
	row := func(kind string, s storedRow, problem string, own [7]string) {
		add(append([]string{kind, s.ID, s.Created.Format(time.RFC3339), strconv.FormatInt(s.Bytes, 10), strings.Join(s.Tags, " "), problem, names[problem]}, own[:]...)...)
	}
	for _, p := range r.Problems {
		names[p.ID] = p.Name
		row("problem", p.storedRow, p.ID, [7]string{})
	}
	for _, set := range r.Snapshots {
		row("snapshots", set.storedRow, set.Problem, [7]string{4: strconv.Itoa(set.States)})
	}
	for _, b := range r.Bases {
		row("basis", b.storedRow, b.Problem, [7]string{1: strconv.Itoa(b.Rank)})
	}
	for _, run := range r.Runs {
		row("run", run.storedRow, run.Problem, [7]string{run.Basis, "", number(run.Dt), strconv.Itoa(run.Controls), strconv.Itoa(run.Nodes), number(float64(run.Value)), number(run.Cost)})
	}
}
