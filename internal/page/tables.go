package page

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/hjbdb/hjbdb/internal/picture"
)

// Row is a fact, with a cell for each run.
type Row struct {
	Name  string
	Cells []string
}

// fact gives one cell of a row, or "" if it does not apply to the run.
type fact struct {
	name string
	of   func(*picture.Run) string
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
		{"Value at the root of the tree", func(r *picture.Run) string { return number(r.Record.Value) }},
		{"Cost of its control on the full model", func(r *picture.Run) string { return number(r.Record.Cost) }},
		{"Value minus cost", gap},
		{"Cost after polishing", func(r *picture.Run) string {
			if r.Record.Polished == nil {
				return ""
			}
			return number(r.Record.Polished.Cost)
		}},
		{"Cost with every control at 0", p.uncontrolled},
	})
}

func gap(r *picture.Run) string {
	difference := r.Record.Value - r.Record.Cost
	if r.Record.Cost == 0 {
		return fmt.Sprintf("%.3g", difference)
	}
	return fmt.Sprintf("%.3g (%.2g%%)", difference, 100*difference/math.Abs(r.Record.Cost))
}

func (p *Page) uncontrolled(r *picture.Run) string {
	free := p.Tracks[slices.IndexFunc(p.Tracks, func(t *picture.Track) bool { return t.Uncontrolled && t.Record.Problem == r.Record.Problem })]
	switch tree := free.Record.Tree; {
	case free.ToGo == nil:
		return "none: a step fails"
	case tree.Dt != r.Record.Tree.Dt || tree.Scheme != r.Record.Tree.Scheme:
		return fmt.Sprintf("%s (dt %.4g, %s)", number(free.ToGo[0]), tree.Dt, tree.Scheme)
	}
	return number(free.ToGo[0])
}

// Settings says how each run was computed.
func (p *Page) Settings() []Row {
	reduced := func(of func(*picture.Run) string) func(*picture.Run) string {
		return func(r *picture.Run) string {
			if r.Basis == nil {
				return ""
			}
			return of(r)
		}
	}
	return p.rows([]fact{
		{"Run", func(r *picture.Run) string { return fmt.Sprintf("%.12s", r.Record.ID) }},
		{"Problem", func(r *picture.Run) string { return fmt.Sprintf("%.12s", r.Record.Problem) }},
		{"Dimension", func(r *picture.Run) string { return strconv.Itoa(r.Record.Dimension) }},
		{"Basis", reduced(func(r *picture.Run) string {
			return fmt.Sprintf("%.12s, from %d snapshots", r.Basis.ID, r.Basis.Snapshots)
		})},
		{"Rank", reduced(func(r *picture.Run) string { return fmt.Sprintf("%d, dropped tail %.3g", r.Record.Rank, r.Basis.Tail) })},
		{"Nonlinear terms", reduced(nonlinear)},
		{"Time step", func(r *picture.Run) string {
			return fmt.Sprintf("%.6g (%d steps)", r.Record.Tree.Dt, r.Record.Tree.Steps)
		}},
		{"Scheme", func(r *picture.Run) string { return r.Record.Tree.Scheme }},
		{"Choices of control", func(r *picture.Run) string { return strconv.Itoa(len(r.Record.Tree.Controls)) }},
		{"Pruning threshold", pruning},
		{"Merge order and scope", func(r *picture.Run) string { return r.Record.Tree.MergeOrder + ", " + r.Record.Tree.MergeScope }},
		{"Nodes", func(r *picture.Run) string { return strconv.Itoa(r.Record.Tree.Nodes()) }},
		{"Kept in the store", func(r *picture.Run) string { return r.Record.Keep }},
		{"Seconds to solve", func(r *picture.Run) string { return fmt.Sprintf("%.3g", r.Record.SolveSeconds) }},
		{"Computed", func(r *picture.Run) string { return r.Record.Created.UTC().Format(time.DateTime) + " UTC" }},
		{"Version of hjbdb", func(r *picture.Run) string { return r.Record.Version }},
	})
}

func nonlinear(r *picture.Run) string {
	reduction := r.Record.Reduction
	if reduction.Nonlinear != "deim" {
		return reduction.Nonlinear
	}
	return fmt.Sprintf("DEIM, %d points, constant %.3g", len(reduction.Points), reduction.DEIMConstant)
}

func pruning(r *picture.Run) string {
	tree := r.Record.Tree
	text := fmt.Sprintf("%.4g", tree.Prune)
	if used := slices.Max(append([]float64{tree.Prune}, tree.Thresholds...)); used > tree.Prune {
		text += fmt.Sprintf(", raised up to %.4g for a width of %d", used, tree.MaxWidth)
	}
	return text
}
