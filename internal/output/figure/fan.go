package figure

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/run/feedback"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// gauge is one quantity that a fan shows.
type gauge struct {
	label string
	of    func(x, control []float64) float64
	held  bool
}

// gauges returns the first few states, or the size of each field, and the first few controls.
func gauges(m *model.Model) (list []gauge) {
	const mostStates, mostControls = 3, 2
	for _, field := range m.Fields[:min(len(m.Fields), mostStates)] {
		g := gauge{label: field.Name, of: func(x, _ []float64) float64 { return m.State(x)[field.Start] }}
		if field.Size > 1 {
			g.label = "r.m.s. of " + field.Name
			g.of = func(x, _ []float64) float64 {
				return floats.Norm(m.State(x)[field.Start:][:field.Size], 2) / math.Sqrt(float64(field.Size))
			}
		}
		list = append(list, g)
	}
	for j, c := range m.Controls[:min(len(m.Controls), mostControls)] {
		list = append(list, gauge{"control " + c.Name, func(_, control []float64) float64 { return control[j] }, true})
	}
	return list
}

// fanStarts returns changes of the initial state, in opposite pairs: within the spreads, or else within the law's reach.
func (g *Gallery) fanStarts(ctx context.Context, r *Run) (starts [][]float64, err error) {
	const pairs = 4
	l, err := record.ReadLaw(ctx, g.store, r.Record, 0)
	if err != nil {
		return nil, err
	}
	directions, err := record.Spreads(r.Problem, r.Record.Answer.Spreads)
	for i := 0; i < min(l.Rank, 2) && r.Record.Answer.Spreads == nil; i++ {
		z := make([]float64, l.Rank)
		z[i] = l.Knots[0].Reach / 2
		directions = append(directions, floats.SubTo(make([]float64, len(l.Origin)), l.Lift(z), l.Origin))
	}
	random := rand.New(rand.NewPCG(1, 1))
	for pair := range pairs {
		change := make([]float64, len(l.Origin))
		for i, direction := range directions {
			share := 2*random.Float64() - 1
			if i == 0 {
				share = float64(pair+1) / pairs
			}
			floats.AddScaled(change, share, direction)
		}
		starts = append(starts, change, floats.ScaleTo(make([]float64, len(change)), -1, change))
	}
	return starts, err
}

// Fan shows the full model from several initial states, under a run's feedback law and under its open loop.
func (g *Gallery) Fan(ctx context.Context, r *Run) (*chart.Figure, error) {
	if r.Record.Sampling != nil {
		return nil, usage.Errorf("under noise the plots of the control and the state show the fan as bands; take one of those")
	}
	starts, err := g.fanStarts(ctx, r)
	if err != nil {
		return nil, err
	}
	looper, err := feedback.NewLooper(ctx, g.store, r.Record, 0)
	if err != nil {
		return nil, err
	}
	m := r.Problem.Model()
	shown := gauges(m)
	panels := make([]chart.Panel, 2*len(shown))
	figure := &chart.Figure{}
	for column, name := range []string{feedback.PolicyFeedback, feedback.PolicyOpenLoop} {
		loop, start, err := looper.Loop(ctx, name)
		if err != nil {
			return nil, err
		}
		loop.Accuracy = max(loop.Accuracy, 1e-3)
		loop.Steps = r.Answer.Finer(1.0 / 40).Times
		var mean, violation float64
		for _, change := range starts {
			lines, outcome := trace(ctx, policy.Plant{Model: m, Disturbances: map[int][][]float64{0: {change}}}, loop, start, shown)
			mean += outcome.Cost / float64(len(starts))
			violation = max(violation, outcome.Violation)
			for row, line := range lines {
				line.Style = column
				panels[2*row+column].Lines = append(panels[2*row+column].Lines, line)
			}
		}
		panels[column].Title = fmt.Sprintf("%s: mean cost %.5g", name, mean)
		if len(m.Path)+len(m.Terminal) > 0 { // a loop that breaks them may well cost less
			panels[column].Title += fmt.Sprintf(", violation %.2g", violation)
		}
	}
	for i := range panels {
		panels[i].X = timeAxis
		panels[i].Y.Label = shown[i/2].label
	}
	figure.Blocks = []chart.Block{{Panels: panels, Columns: 2, Aspect: 0.6}}
	figure.Notes = []string{fmt.Sprintf("The full model from the same %d initial states in the law's region.", len(starts))}
	var apart []string
	for row, quantity := range shown {
		if !shareScale(&panels[2*row], &panels[2*row+1]) {
			apart = append(apart, quantity.label)
		}
	}
	if len(apart) > 0 {
		figure.Notes = append(figure.Notes, fmt.Sprintf("The open loop runs away, so the columns have different scales for %s.", strings.Join(apart, ", ")))
	}
	return figure, ctx.Err()
}

// shareScale gives two panels one vertical scale, and reports whether it did.
// Where that would flatten the closed loop, its panel keeps its own.
func shareScale(closed, open *chart.Panel) bool {
	const mostShrinking = 10
	var own []float64
	for _, line := range closed.Lines {
		own = chart.Extremes(own, line.Y)
	}
	both := own
	for _, line := range open.Lines {
		both = chart.Extremes(both, line.Y)
	}
	open.Y.Include = both
	if own != nil && own[1] > own[0] && both[1]-both[0] > mostShrinking*(own[1]-own[0]) {
		return false
	}
	closed.Y.Include = both
	return true
}

// trace returns a line for each gauge, as far as the simulation gets, and its outcome. The cost is infinite if it breaks down.
func trace(ctx context.Context, plant policy.Plant, loop policy.Loop, start func() policy.Rule, shown []gauge) ([]chart.Line, *policy.Simulation) {
	lines := make([]chart.Line, len(shown))
	loop.Visit = func(time float64, x, control []float64) {
		for i, g := range shown {
			if last := len(lines[i].Y) - 1; g.held && last >= 0 {
				lines[i].Add(time, lines[i].Y[last])
			}
			lines[i].Add(time, g.of(x, control))
		}
	}
	result, err := plant.SimulateLoop(ctx, 1, loop, start)
	if err != nil {
		return lines, &policy.Simulation{Cost: math.Inf(1), Violation: math.Inf(1)}
	}
	return lines, result
}
