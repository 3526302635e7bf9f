package main

import (
	"context"
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// lawReport describes a run's feedback law. The measures are null unless it was checked on a region.
type lawReport struct {
	Samples         int      `json:"samples"`
	Checked         int      `json:"checked"`
	MedianExcess    *float64 `json:"median_excess"`
	WorstExcess     *float64 `json:"worst_excess"`
	DisturbedExcess *float64 `json:"disturbed_excess"`
	Violation       *float64 `json:"violation"`
	// Reached is false if a region was asked for, and the law misses its accuracy there.
	Reached   bool    `json:"reached"`
	Shortfall string  `json:"shortfall,omitempty"`
	Tick      float64 `json:"tick,omitempty"`
}

// newLawReport returns nil for an answer without a law.
func newLawReport(a *storage.Answer) *lawReport {
	l := a.Law
	if l == nil {
		return nil
	}
	r := &lawReport{Samples: l.Samples, Checked: l.Checked, Reached: l.Shortfall == "", Shortfall: l.Shortfall, Tick: l.Tick}
	if l.Checked > 0 {
		r.MedianExcess = &l.MedianExcess
		r.WorstExcess = &l.WorstExcess
		r.DisturbedExcess = &l.DisturbedExcess
		r.Violation = &l.Violation
	}
	return r
}

// print tells of a law, which may be nil, that was checked.
func (r *lawReport) print(w io.Writer) {
	if r == nil || r.Checked == 0 {
		return
	}
	verdict := ""
	if !r.Reached {
		verdict = "; its accuracy was NOT reached"
	}
	fmt.Fprintf(w, "law\tfrom %d samples; on %d other states its excess is %.1e in the median and %.1e at worst%s\n",
		r.Samples, r.Checked, *r.MedianExcess, *r.WorstExcess, verdict)
	if *r.Violation > 0 {
		fmt.Fprintf(w, "law's violation\t%.1e\n", *r.Violation)
	}
	if r.Tick > 0 {
		fmt.Fprintf(w, "law's tick\t%.6g (the time between its calls)\n", r.Tick)
	}
}

// insideOf returns nil for an answer that is not a law's.
func insideOf(fromLaw, far bool) *bool {
	if !fromLaw {
		return nil
	}
	return new(!far)
}

func printInside(w io.Writer, inside *bool) {
	if inside != nil {
		fmt.Fprintf(w, "inside\t%t\n", *inside)
	}
}

func (s *session) warnOutside(run *storage.Run) {
	text := "the state lies outside the region in which the law was checked; solve with a wider --spread"
	switch {
	case run.Sampling != nil:
		text = "the state lies outside the range of states that the law was fitted to"
	case run.Answer.Law.Checked == 0:
		text = "the state is not near the optimal path, where alone the law holds; solve with --spread for a region"
	}
	s.tell("warning", []string{text})
}

func sensorsFlag(count *int) cli.Flag {
	return option("sensors", "let the feedback law read only `K` values of the state, at points that it chooses", count, parse.AtLeast(1))
}

// sensorsReport lists the sensors in the order in which a law takes their values.
type sensorsReport []sensorReport

type sensorReport struct {
	// Index is the position in a state, counted from 0.
	Index int    `json:"index"`
	Place string `json:"place"`
}

func describeSensors(ctx context.Context, store *storage.Store, runID string, indices []int) (sensors sensorsReport, err error) {
	if len(indices) == 0 {
		return nil, nil
	}
	run, err := query.Run(ctx, store, runID)
	if err != nil {
		return nil, err
	}
	p, err := record.Problem(ctx, store, run.Problem)
	if err != nil {
		return nil, err
	}
	for _, index := range indices {
		sensors = append(sensors, sensorReport{index, record.PlaceName(p.Model(), index)})
	}
	return sensors, nil
}

func (r sensorsReport) print(w io.Writer) {
	for _, sensor := range r {
		fmt.Fprintf(w, "sensor\t%s (element %d of the state)\n", printable(sensor.Place), sensor.Index)
	}
}
