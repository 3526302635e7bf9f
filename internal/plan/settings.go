package plan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

const maxSteps, maxChoices = 1_000_000, math.MaxUint16

// Resolve fills in a tree's settings. Listed values replace count evenly spaced ones.
func Resolve(m *model.Model, dt float64, count int, listed []float64, prune *float64, scheme string) (t storage.Tree, err error) {
	dt = cmp.Or(dt, m.Horizon/10)
	if !(dt > 0) {
		return t, usage.Errorf("dt is %g; give a positive time step", dt)
	}
	steps := max(1, math.Round(m.Horizon/dt))
	if !(math.Abs(steps*dt-m.Horizon) <= 1e-9*m.Horizon) || steps > maxSteps {
		return t, usage.Errorf("dt %g does not divide the horizon %g into at most %d steps; use --dt %.12g", dt, m.Horizon, maxSteps, m.Horizon/min(steps, maxSteps))
	}
	dt = m.Horizon / steps
	t = storage.Tree{Dt: dt, Steps: int(steps), Scheme: cmp.Or(scheme, "implicit-euler"), Prune: dt * dt, MergeOrder: "index", MergeScope: "level"}
	if prune != nil {
		t.Prune = *prune + 0 // which turns -0 into 0
	}
	if !(t.Prune >= 0) || math.IsInf(t.Prune, 0) {
		return t, usage.Errorf("--prune is %g; give a distance, or 0 for no pruning", t.Prune)
	}
	if err := Choose("scheme", t.Scheme, "implicit-euler", "explicit-euler", "trapezoid"); err != nil {
		return t, err
	}
	t.Controls, t.ControlCount, err = choices(m.Controls, count, listed)
	return t, err
}

// choices returns the product of the controls' values, and the most values that one of them has.
func choices(controls []model.Control, count int, listed []float64) (product [][]float64, most int, err error) {
	switch count = cmp.Or(len(listed), count); {
	case len(listed) > 0 && len(controls) > 1:
		return nil, 0, usage.Errorf("--control-values needs a single control, but the problem has %d; use --controls", len(controls))
	case slices.ContainsFunc(listed, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }):
		return nil, 0, usage.Errorf("the control values are %v; give finite numbers", listed)
	case count < 1 || math.Pow(float64(count), float64(len(controls))) > maxChoices:
		return nil, 0, usage.Errorf("--controls %d gives %.0f choices at each step; take from 1 to %d", count, math.Pow(float64(count), float64(len(controls))), maxChoices)
	}
	product = [][]float64{nil}
	for _, c := range controls {
		values := slices.Sorted(slices.Values(listed))
		for i := len(values); i < count; i++ {
			values = append(values, c.Low+(c.High-c.Low)*float64(i)/float64(max(1, count-1)))
		}
		values = slices.Compact(values)
		var longer [][]float64
		for _, earlier := range product {
			for _, v := range values {
				longer = append(longer, append(slices.Clone(earlier), v+0))
			}
		}
		product, most = longer, max(most, len(values))
	}
	return product, most, nil
}

// Choose refuses a value of a setting that is none of the allowed ones.
func Choose(setting, value string, allowed ...string) error {
	if !slices.Contains(allowed, value) {
		return usage.Errorf("--%s can't be %q; choose from %s", setting, value, strings.Join(allowed, ", "))
	}
	return nil
}

// Merging fills in how a tree's nodes merge. A width implies the order "cheapest".
func Merging(m *model.Model, t *storage.Tree, width int, order, scope string) error {
	if width < 0 {
		return usage.Errorf("--max-width is %d; give a positive number", width)
	}
	if t.MaxWidth = width; width > 0 {
		t.MergeOrder = "cheapest"
	}
	t.MergeOrder, t.MergeScope = cmp.Or(order, t.MergeOrder), cmp.Or(scope, t.MergeScope)
	for _, part := range []struct {
		name string
		node *graph.Node
	}{{"rate", m.Rate}, {"running cost", m.Running}} {
		if t.MergeScope == "all" && part.node.Uses(graph.UsesTime) {
			return usage.Errorf("the %s depends on t, so a state at one time can't stand for the same state at another; use --merge-scope level", part.name)
		}
	}
	return cmp.Or(Choose("merge-order", t.MergeOrder, "index", "cheapest"), Choose("merge-scope", t.MergeScope, "level", "all"))
}

// Key returns the text of the settings that determine a tree. Numbers that differ only by rounding have one text.
func Key(t storage.Tree) string {
	return fmt.Sprintf("%d %.12g %.12g %s %.12g %d %s %s", t.Steps, t.Dt, t.Controls, t.Scheme, t.Prune, t.MaxWidth, t.MergeOrder, t.MergeScope)
}

// Setting is a flag and its resolved value.
type Setting struct{ Flag, Value string }

// Number writes a setting as Key does.
func Number(v float64) string { return strconv.FormatFloat(v, 'g', 12, 64) }

// Settings returns the flags that give the tree: the step, the controls, the threshold, and then the rest.
func Settings(m *model.Model, t storage.Tree) []Setting {
	controls := Setting{"--controls", strconv.Itoa(t.ControlCount)}
	if even, _, _ := choices(m.Controls, t.ControlCount, nil); fmt.Sprintf("%.12g", even) != fmt.Sprintf("%.12g", t.Controls) {
		var values []string
		for _, u := range t.Controls {
			values = append(values, Number(u[0]))
		}
		controls = Setting{"--control-values", strings.Join(values, ",")}
	}
	settings := []Setting{
		{"--dt", Number(t.Dt)}, controls, {"--prune", Number(t.Prune)}, {"--scheme", t.Scheme},
		{"--merge-order", t.MergeOrder}, {"--merge-scope", t.MergeScope},
	}
	if t.MaxWidth > 0 {
		settings = append(settings, Setting{"--max-width", strconv.Itoa(t.MaxWidth)})
	}
	return settings
}

// Command returns the arguments of a command on a stored problem. A setting without a value is a bare flag.
func Command(name, problemID string, settings []Setting) []string {
	args := []string{name, Abbreviated(problemID)}
	for _, s := range settings {
		if args = append(args, s.Flag); s.Value != "" {
			args = append(args, s.Value)
		}
	}
	return args
}

// Abbreviated returns as much of an id as names it in any store.
func Abbreviated(id string) string { return id[:min(len(id), 12)] }
