package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/online"
)

// The states of a case.
const (
	caseComputed = "computed"
	caseStored   = "stored"
	caseQueued   = "queued"
	caseFailed   = "failed"
	casePlanned  = "planned"
)

type sweepReport struct {
	// Runs has the cases that have a run, in order.
	Runs   []solveReport `json:"runs"`
	Cases  []caseReport  `json:"cases"`
	Failed int           `json:"failed"`
	// comparison is what people see.
	comparison compareReport
}

type caseReport struct {
	Settings map[string]string `json:"settings"`
	Status   string            `json:"status"`
	Run      string            `json:"run,omitempty"`
	Basis    string            `json:"basis,omitempty"`
	Job      string            `json:"job,omitempty"`
	Error    string            `json:"error,omitempty"`
}

func (w *sweep) newReport(outcomes []online.Outcome) sweepReport {
	r := sweepReport{Runs: []solveReport{}, comparison: compareReport{Differences: w.axes.names()}}
	for i, o := range outcomes {
		c := caseReport{Settings: w.points[i], Status: caseQueued, Job: o.Job}
		row := comparedRun{Settings: c.Settings, absent: caseQueued}
		switch {
		case o.Err != nil:
			c.Status = caseFailed
			c.Error = o.Err.Error()
			row.absent = caseFailed
			r.Failed++
		case o.Result != nil:
			c.Status = caseComputed
			c.Run = o.Result.Run.ID
			c.Basis = o.Result.Run.Basis
			if o.Result.Cached {
				c.Status = caseStored
			}
			row = newComparedRun(o.Result.Run, c.Settings)
			r.Runs = append(r.Runs, newSolveReport(o.Result, w.problem.Model().ControlNames()))
		}
		r.Cases = append(r.Cases, c)
		r.comparison.Runs = append(r.comparison.Runs, row)
	}
	return r
}

func (r sweepReport) table(w io.Writer) { r.comparison.table(w) }

// planReport is the result of --dry-run. Its Runs is empty.
type planReport struct {
	sweepReport
	// Compute counts the distinct results that the sweep would compute.
	Compute struct {
		Bases int `json:"bases"`
		Runs  int `json:"runs"`
	} `json:"compute"`
	headings []string
	// offline says of each case where its basis would come from.
	offline []string
}

func (w *sweep) newPlanReport(plans []online.PlannedCase) planReport {
	r := planReport{sweepReport: sweepReport{Runs: []solveReport{}}, headings: w.axes.names()}
	bases := map[string]bool{}
	runs := map[string]bool{}
	for i, planned := range plans {
		c := caseReport{Settings: w.points[i], Status: casePlanned, Run: planned.Run, Basis: planned.Basis}
		switch {
		case planned.Err != nil:
			c.Status = caseFailed
			c.Error = planned.Err.Error()
			r.Failed++
		case planned.RunStored:
			c.Status = caseStored
		default:
			runs[planned.Run] = true
		}
		var offline string
		switch {
		case planned.Basis == "":
			offline = "-"
		case planned.BasisStored:
			offline = caseStored
		case bases[planned.Basis]:
			offline = "shared"
		default:
			offline = casePlanned
			bases[planned.Basis] = true
		}
		r.Cases = append(r.Cases, c)
		r.offline = append(r.offline, offline)
	}
	r.Compute.Bases = len(bases)
	r.Compute.Runs = len(runs)
	return r
}

func (r planReport) table(w io.Writer) {
	fmt.Fprintf(w, "%s\tbasis\trun\n", strings.Join(r.headings, "\t"))
	for i, c := range r.Cases {
		fmt.Fprintf(w, "%s\t%s\t%s\n", strings.Join(cellsUnder(r.headings, c.Settings), "\t"), r.offline[i], c.Status)
	}
}

func (r sweepReport) records(add func(...string)) { r.comparison.records(add) }

func (r planReport) records(add func(...string)) {
	add(append(slices.Clone(r.headings), "basis", "run")...)
	for i, c := range r.Cases {
		add(append(cellsUnder(r.headings, c.Settings), strings.TrimPrefix(r.offline[i], "-"), c.Status)...)
	}
}
