package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hjbdb/hjbdb/internal/output/figure"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/storage"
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

// plain returns a fact that only a plain run has.
func plain(name string, of func(*figure.Run) string) fact {
	return fact{name, func(r *figure.Run) string {
		if r.Record.Answer != nil {
			return ""
		}
		return of(r)
	}}
}

// answered returns a fact that only a run with an answer has.
func answered(name string, of func(*storage.Answer) string) fact {
	return fact{name, func(r *figure.Run) string {
		if r.Record.Answer == nil {
			return ""
		}
		return of(r.Record.Answer)
	}}
}

// HasPlain reports whether a run was solved on a plain tree, and so has a value to set against its cost.
func (p *Page) HasPlain() bool {
	return slices.ContainsFunc(p.Runs, func(r *figure.Run) bool { return r.Record.Answer == nil })
}

// Results gives each run's costs, and what is known of their errors.
func (p *Page) Results() []Row {
	return p.rows([]fact{
		plain("Value at the root of the tree", func(r *figure.Run) string { return number(r.Record.Value) }),
		{"Cost of its control on the full model", func(r *figure.Run) string { return number(r.Record.Cost) }},
		{"Standard error of that expected cost", func(r *figure.Run) string {
			if r.Record.Sampling == nil {
				return ""
			}
			return fmt.Sprintf("%.2g (%d samples)", r.Record.Sampling.CostError, r.Record.Sampling.Samples)
		}},
		{"Expected cost of the law that ignores the noise", ignoring},
		plain("Value minus cost", gap),
		{"Cost in continuous time", func(r *figure.Run) string {
			if r.Record.Audit == nil {
				return ""
			}
			return fmt.Sprintf("%.5g", r.Record.Audit.TrueCost)
		}},
		answered("Relative error of the cost", func(a *storage.Answer) string {
			e := a.Error
			return fmt.Sprintf("%.1e (control %.1e, reduction %.1e, integration %.1e)", e.Total, e.Control, e.Reduction, e.Integration)
		}),
		answered("Why the accuracy was not reached", func(a *storage.Answer) string { return a.Shortfall }),
		answered("Lower bound", func(a *storage.Answer) string {
			if a.LowerBound == nil {
				return "none: the minimum may be local"
			}
			return number(*a.LowerBound)
		}),
		answered("Final time", func(a *storage.Answer) string {
			return fmt.Sprintf("%s (%d intervals)", number(a.Horizon), a.Intervals)
		}),
		answered("Constraints", constraints),
		{"Cost after polishing", func(r *figure.Run) string {
			if r.Record.Polished == nil {
				return ""
			}
			return number(r.Record.Polished.Cost)
		}},
		{"Cost with every control held nearest to 0", p.uncontrolled},
	})
}

func ignoring(r *figure.Run) string {
	s := r.Record.Sampling
	if s == nil || s.Ignoring == nil {
		return ""
	}
	return fmt.Sprintf("%.5g (%+.2g%%)", *s.Ignoring, 100*(*s.Ignoring-r.Record.Cost)/math.Abs(r.Record.Cost))
}

func constraints(a *storage.Answer) string {
	var parts []string
	for _, c := range a.Constraints {
		parts = append(parts, fmt.Sprintf("%s: multiplier %.4g, violation %.1e", c.Text, c.Multiplier, c.Violation))
	}
	return strings.Join(parts, "; ")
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
	case r.Record.Sampling != nil:
		return number(free.CostToGo[0]) + " (without the noise)"
	case free.Record.Answer != nil && r.Record.Answer == nil:
		return number(free.CostToGo[0]) + " (in continuous time)"
	case free.Record.Answer != nil:
	case r.Record.Answer != nil || tree.Dt != r.Record.Tree.Dt || tree.Scheme != r.Record.Tree.Scheme:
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
