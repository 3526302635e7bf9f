package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/hjbdb/hjbdb/internal/output/figure"
	"github.com/hjbdb/hjbdb/internal/run/settings"
)

// Row is a fact, with a cell for each run.
type Row struct {
	Name  string
	Cells []string
}

// fact gives one cell of a row, or "" if it does not apply to the run.
type fact struct {
	name string
	of   func(*figure.Run) string
}

// rows leaves out the facts that apply to no run.
func (p *Page) rows(facts []fact) (rows []Row) {
	for _, f := range facts {
		row := Row{Name: f.name}
		for _, r := range p.Runs {
			row.Cells = append(row.Cells, cmp.Or(f.of(r), "–"))
		}
		if slices.ContainsFunc(row.Cells, func(cell string) bool { return cell != "–" }) {
			rows = append(rows, row)
		}
	}
	return rows
}

func number(v float64) string { return strconv.FormatFloat(v, 'g', 7, 64) }

// Results sets each run's value against its costs.
func (p *Page) Results() []Row {
	return p.rows([]fact{
		{"Value at the root of the tree", func(r *figure.Run) string { return number(r.Record.Value) }},
		{"Cost of its control on the full model", func(r *figure.Run) string { return number(r.Record.Cost) }},
		{"Value minus cost", gap},
		{"Cost after polishing", func(r *figure.Run) string {
			if r.Record.Polished == nil {
				return ""
			}
			return number(r.Record.Polished.Cost)
		}},
		{"Cost with every control at 0", p.uncontrolled},
	})
}

func gap(r *figure.Run) string {
	difference := r.Record.Value - r.Record.Cost
	if r.Record.Cost == 0 {
		return fmt.Sprintf("%.3g", difference)
	}
	return fmt.Sprintf("%.3g (%.2g%%)", difference, 100*difference/math.Abs(r.Record.Cost))
}

func (p *Page) uncontrolled(r *figure.Run) string {
	free := p.Tracks[slices.IndexFunc(p.Tracks, func(t *figure.Track) bool { return t.Uncontrolled && t.Record.Problem == r.Record.Problem })]
	switch tree := free.Record.Tree; {
	case free.CostToGo == nil:
		return "none: a step fails"
	case tree.Dt != r.Record.Tree.Dt || tree.Scheme != r.Record.Tree.Scheme:
		return fmt.Sprintf("%s (dt %.4g, %s)", number(free.CostToGo[0]), tree.Dt, tree.Scheme)
	}
	return number(free.CostToGo[0])
}

// Settings says how each run was computed.
func (p *Page) Settings() []Row {
	facts := []fact{
		{"Run", func(r *figure.Run) string { return fmt.Sprintf("%.12s", r.Record.ID) }},
		{"Problem", func(r *figure.Run) string { return fmt.Sprintf("%.12s", r.Record.Problem) }},
		{"Dimension", func(r *figure.Run) string { return strconv.Itoa(r.Record.Dimension) }},
	}
	for _, s := range settings.Table {
		facts = append(facts, fact{cmp.Or(s.Heading, s.Name), func(r *figure.Run) string { return s.Shown(r.Settings()) }})
	}
	return p.rows(append(facts, []fact{
		{"Nonlinear terms", nonlinear},
		{"Nodes", func(r *figure.Run) string { return strconv.Itoa(r.Record.Tree.Nodes()) }},
		{"Seconds to solve", func(r *figure.Run) string { return fmt.Sprintf("%.3g", r.Record.SolveSeconds) }},
		{"Computed", func(r *figure.Run) string { return r.Record.Created.UTC().Format(time.DateTime) + " UTC" }},
		{"Version of hjbdb", func(r *figure.Run) string { return r.Record.Version }},
	}...))
}

func nonlinear(r *figure.Run) string {
	reduction := r.Record.Reduction
	if reduction.Nonlinear != "deim" {
		return reduction.Nonlinear
	}
	return fmt.Sprintf("DEIM, %d points, constant %.3g", len(reduction.Points), reduction.DEIMConstant)
}
