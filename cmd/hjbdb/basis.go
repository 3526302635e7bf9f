package main

import (
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func basisCommand(s *session) *cli.Command {
	return &cli.Command{
		Name:      "basis",
		Usage:     "show a basis: its rank, singular values and DEIM points",
		ArgsUsage: "ID",
		Description: describe(`"tail" is the root of the sum of the squares of the singular values that were dropped.`,
			"query basis latest", "query basis latest --json"),
		Flags: s.tableFlags(),
		Action: func(c *cli.Context) error {
			basis, err := query.Basis(c.Context, s.store(), c.Args().First())
			if err != nil {
				return err
			}
			return s.print(newBasisReport(basis))
		},
	}
}

type basisReport struct {
	Problem        string    `json:"problem"`
	Basis          string    `json:"basis"`
	Cached         bool      `json:"cached"`
	Dimension      int       `json:"dimension"`
	Snapshots      int       `json:"snapshots"`
	Rank           int       `json:"rank"`
	Nonlinear      string    `json:"nonlinear"`
	DEIMRank       int       `json:"deim_rank"`
	DEIMPoints     []int     `json:"deim_points"`
	SingularValues []float64 `json:"singular_values"`
	Tail           float64   `json:"tail"`
	Seconds        float64   `json:"seconds"`
	Notes          []string  `json:"notes"`
}

func newBasisReport(b *storage.Basis) basisReport {
	return basisReport{
		Problem: b.Problem, Basis: b.ID, Cached: true, Dimension: b.Dimension, Snapshots: b.Snapshots, Rank: b.Rank,
		Nonlinear: b.Reduction.Nonlinear, DEIMRank: len(b.Reduction.Points), DEIMPoints: orEmpty(b.Reduction.Points),
		SingularValues: orEmpty(b.SingularValues), Tail: b.Tail, Seconds: b.Seconds, Notes: orEmpty(b.Notes),
	}
}

func (r basisReport) table(w io.Writer) {
	fmt.Fprintf(w, "problem\t%s (dimension %d)\nbasis\t%s (%s)\n", short(r.Problem), r.Dimension, short(r.Basis), origin(r.Cached))
	fmt.Fprintf(w, "snapshots\t%d\nrank\t%d\nnonlinear terms\t%s\n", r.Snapshots, r.Rank, r.Nonlinear)
	if r.DEIMRank > 0 {
		fmt.Fprintf(w, "DEIM points\t%s\n", joined("%d", " ", r.DEIMPoints))
	}
	kept := r.SingularValues[:min(r.Rank, len(r.SingularValues))]
	fmt.Fprintf(w, "singular values\t%s (%d dropped)\n", joined("%.4g", " ", kept), len(r.SingularValues)-len(kept))
	fmt.Fprintf(w, "tail\t%.4g\nseconds\t%.3f\n", r.Tail, r.Seconds)
}

func (r basisReport) records(add func(...string)) {
	addColumns(add, "mode", column{"singular_value", r.SingularValues})
}
