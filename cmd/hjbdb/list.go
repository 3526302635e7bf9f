package main

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/query"
)

func listCommand(s *session) *cli.Command {
	var filter query.Filter
	return &cli.Command{
		Name:        "list",
		Usage:       "list the stored problems, bases and runs",
		Description: describe("The oldest come first.", "query list", "query list --problem burgers --dt 0.1 --controls 3"),
		Flags: s.flags(
			option("problem", "only the results of `PROBLEM`", &filter.Problem, nonEmpty),
			option("dt", "only results with this time `STEP`", &filter.Dt, positive),
			option("controls", "only results with `M` values of a control", &filter.Controls, atLeast(1)),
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
	Problems []problemRow `json:"problems"`
	Bases    []basisRow   `json:"bases"`
	Runs     []runRow     `json:"runs"`
}

type problemRow struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	Dimension int       `json:"dimension"`
	Created   time.Time `json:"created"`
}

type basisRow struct {
	ID        string    `json:"id"`
	Problem   string    `json:"problem"`
	Snapshots int       `json:"snapshots"`
	Rank      int       `json:"rank"`
	Created   time.Time `json:"created"`
}

type runRow struct {
	ID       string    `json:"id"`
	Problem  string    `json:"problem"`
	Basis    string    `json:"basis"`
	Dt       float64   `json:"dt"`
	Controls int       `json:"controls"`
	Nodes    int       `json:"nodes"`
	Value    float64   `json:"value"`
	Cost     float64   `json:"cost"`
	Created  time.Time `json:"created"`
}

func newListReport(listing *query.Listing) listReport {
	r := listReport{Problems: []problemRow{}, Bases: []basisRow{}, Runs: []runRow{}}
	for _, p := range listing.Problems {
		r.Problems = append(r.Problems, problemRow{p.ID, p.Name, p.Dimension, p.Created})
	}
	for _, b := range listing.Bases {
		r.Bases = append(r.Bases, basisRow{b.ID, b.Problem, b.Snapshots, b.Rank, b.Created})
	}
	for _, run := range listing.Runs {
		r.Runs = append(r.Runs, runRow{
			run.ID, run.Problem, run.Basis, run.Tree.Dt, run.Tree.ControlCount, shapeOf(run).Nodes, run.Value, run.Cost, run.Created,
		})
	}
	return r
}

func (r listReport) table(w io.Writer) {
	if len(r.Problems)+len(r.Bases)+len(r.Runs) == 0 {
		fmt.Fprintln(w, "no results; `hjbdb solve PROBLEM` stores one")
		return
	}
	fmt.Fprintln(w, "problem\tname\tdimension")
	for _, p := range r.Problems {
		fmt.Fprintf(w, "%s\t%s\t%d\n", short(p.ID), printable(p.Name), p.Dimension)
	}
	fmt.Fprintln(w, "\nbasis\tproblem\tsnapshots\trank")
	for _, b := range r.Bases {
		fmt.Fprintf(w, "%s\t%s\t%d\t%d\n", short(b.ID), short(b.Problem), b.Snapshots, b.Rank)
	}
	fmt.Fprintln(w, "\nrun\tproblem\tbasis\tdt\tcontrols\tnodes\tvalue\tcost")
	for _, run := range r.Runs {
		fmt.Fprintf(w, "%s\t%s\t%s\t%.6g\t%d\t%d\t%.6g\t%.6g\n",
			short(run.ID), short(run.Problem), cmp.Or(short(run.Basis), "none"), run.Dt, run.Controls, run.Nodes, run.Value, run.Cost)
	}
}
