package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func compareCommand(s *session) *cli.Command {
	return &cli.Command{
		Name:      "compare",
		Usage:     "set runs side by side",
		ArgsUsage: "RUN...",
		Description: describe(`Shows the settings that differ, then each run's nodes, value, cost and the seconds
that its solve took. A parameter is shown as set.NAME. Judge the runs by "cost".`,
			"compare 3fa4 latest", "compare 3fa4 91c0 latest --json"),
		Flags: s.tableFlags(),
		Action: func(c *cli.Context) error {
			comparison, err := query.Compare(c.Context, s.store(), c.Args().Slice()...)
			if err != nil {
				return err
			}
			return s.print(newCompareReport(comparison))
		},
	}
}

type compareReport struct {
	// Differences names the settings of each run, in the order of the table.
	Differences []string      `json:"differences"`
	Runs        []comparedRun `json:"runs"`
}

type comparedRun struct {
	Run      string            `json:"run"`
	Settings map[string]string `json:"settings"`
	Nodes    int               `json:"nodes"`
	Value    finiteOrNull      `json:"value"`
	Cost     float64           `json:"cost"`
	// TrueCost is the cost in continuous time. A run of the first release has none until it is solved again.
	TrueCost *finiteOrNull `json:"true_cost,omitempty"`
	*accuracyRow
	PolishedCost *float64 `json:"polished_cost,omitempty"`
	Seconds      float64  `json:"seconds"`
	Version      string   `json:"version"`
	// absent stands in the table for the id of a run that a sweep lacks.
	absent string
}

func newCompareReport(comparison *query.Comparison) compareReport {
	r := compareReport{Differences: []string{}}
	for _, run := range comparison.Runs {
		r.Runs = append(r.Runs, newComparedRun(run, map[string]string{}))
	}
	for _, difference := range comparison.Differences {
		r.Differences = append(r.Differences, difference.Name)
		for i, value := range difference.Values {
			if value != "" {
				r.Runs[i].Settings[difference.Name] = value
			}
		}
	}
	return r
}

func newComparedRun(run *storage.Run, settings map[string]string) comparedRun {
	row := comparedRun{
		Run: run.ID, Settings: settings, Nodes: run.Tree.Nodes(),
		Value: finiteOrNull(run.Value), accuracyRow: newAccuracyRow(run), Cost: run.Cost, Seconds: run.SolveSeconds, Version: run.Version,
	}
	if run.Audit != nil || run.Answer != nil {
		row.TrueCost = new(trueCost(run))
	}
	if run.Polished != nil {
		row.PolishedCost = &run.Polished.Cost
	}
	return row
}

func (r compareReport) table(w io.Writer) {
	results := []string{"nodes", "value", "cost", "seconds"}
	if slices.ContainsFunc(r.Runs, func(run comparedRun) bool { return run.PolishedCost != nil }) {
		results = slices.Insert(results, 3, "polished")
	}
	if r.hasAccuracy() {
		// A plain run's cost is that of its own time steps, so only its true cost compares with an optimum.
		results = slices.Insert(results, len(results)-1, "true cost", "error")
	}
	fmt.Fprintln(w, strings.Join(slices.Concat([]string{"run"}, r.Differences, results), "\t"))
	for _, run := range r.Runs {
		cells := append([]string{cmp.Or(run.absent, short(run.Run))}, cellsUnder(r.Differences, run.Settings)...)
		fmt.Fprintln(w, strings.Join(append(cells, cellsUnder(results, run.results())...), "\t"))
	}
}

func (r compareReport) hasAccuracy() bool {
	return slices.ContainsFunc(r.Runs, func(run comparedRun) bool { return run.accuracyRow != nil })
}

// results returns the text of the run's figures, by their headings.
func (r comparedRun) results() map[string]string {
	if r.absent != "" {
		return nil
	}
	results := map[string]string{
		"nodes": fmt.Sprint(r.Nodes), "value": fmt.Sprintf("%.6g", r.Value),
		"cost": fmt.Sprintf("%.6g", r.Cost), "seconds": fmt.Sprintf("%.3f", r.Seconds),
	}
	if r.TrueCost != nil {
		results["true cost"] = fmt.Sprintf("%.6g", *r.TrueCost)
	}
	if r.accuracyRow != nil {
		results["error"] = r.errorText()
		delete(results, "value") // the search tree's says nothing of the answer
	}
	if r.PolishedCost != nil {
		results["polished"] = fmt.Sprintf("%.6g", *r.PolishedCost)
	}
	return results
}

// cellsUnder returns the values under these headings, with a dash for each that is missing.
func cellsUnder(headings []string, values map[string]string) []string {
	cells := make([]string, len(headings))
	for i, heading := range headings {
		cells[i] = cmp.Or(printable(values[heading]), "-")
	}
	return cells
}

func (r compareReport) records(add func(...string)) {
	headings := []string{"nodes", "value", "cost", "polished", "seconds"}
	if r.hasAccuracy() {
		headings = append(headings, "error", "reached")
	}
	add(slices.Concat([]string{"run"}, r.Differences, headings)...)
	for _, run := range r.Runs {
		cells := []string{cmp.Or(run.absent, run.Run)}
		results := make([]string, len(headings))
		for _, name := range r.Differences {
			cells = append(cells, run.Settings[name])
		}
		if run.absent == "" {
			copy(results, []string{strconv.Itoa(run.Nodes), number(float64(run.Value)), number(run.Cost), numberOrBlank(run.PolishedCost), number(run.Seconds)})
		}
		if run.accuracyRow != nil {
			copy(results[len(results)-2:], []string{number(float64(run.Error.Total)), strconv.FormatBool(run.Reached)})
		}
		add(append(cells, results...)...)
	}
}
