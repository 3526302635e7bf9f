package scale

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// Controls gives the values that matter of each control: those within about an amplitude of its centre.
type Controls struct{ Centres, Amplitudes []float64 }

// Ranges returns the controls' own ranges, which must be finite.
func Ranges(m *model.Model) Controls {
	var c Controls
	for _, control := range m.Controls {
		c.Centres = append(c.Centres, (control.Low+control.High)/2)
		c.Amplitudes = append(c.Amplitudes, (control.High-control.Low)/2)
	}
	return c
}

// Bounded reports whether every control has a finite range.
func Bounded(m *model.Model) bool {
	return !slices.ContainsFunc(m.Controls, func(c model.Control) bool { return math.IsInf(c.High-c.Low, 0) })
}

// wideRange is the ratio of a range to the amplitude above which the range says nothing of the control's size.
const wideRange = 30

// MeasureControls finds how large each control must be to matter: to change the cost by as much as it is, or a
// violated constraint by its violation. A range that is not much wider stands for itself.
func MeasureControls(ctx context.Context, m *model.Model) (Controls, error) {
	p := newProber(m)
	rest, nominal, err := p.rest(ctx)
	if err != nil {
		return Controls{}, err
	}
	c := Controls{Centres: slices.Clone(rest), Amplitudes: make([]float64, len(rest))}
	for j, control := range m.Controls {
		width := control.High - control.Low
		c.Amplitudes[j] = width
		if control.Values == nil && width > 0 {
			if c.Amplitudes[j], err = p.amplitude(ctx, rest, nominal, j); err != nil {
				return Controls{}, err
			}
		}
		if c.Amplitudes[j]*wideRange >= width {
			c.Centres[j] = (control.Low + control.High) / 2
			c.Amplitudes[j] = width / 2
		}
	}
	return c, nil
}

// rest returns a plain constant control and its probe: the values nearest to 0, unless the model breaks down under
// them. If it does under all that are tried, the window is shortened.
func (p *prober) rest(ctx context.Context) (control []float64, nominal *probe, err error) {
	for _, trial := range restingControls(p.Controls) {
		result, err := p.run(ctx, trial, trial)
		if err != nil || result.complete {
			return trial, result, err
		}
		if nominal == nil || result.lasted > nominal.lasted {
			control, nominal = trial, result
		}
	}
	if p.window = nominal.lasted / 2; p.window > 0 {
		nominal, err = p.run(ctx, control, control)
	}
	if err == nil && nominal.lasted == 0 {
		err = fmt.Errorf("under every control that was tried, %w; check that the rates and the running cost are defined near the initial state", &refine.BreakdownError{})
	}
	return control, nominal, err
}

func restingControls(controls []model.Control) (trials [][]float64) {
	// Each trial is a share of the way through a finite range, and else a distance from the value nearest to 0.
	for _, trial := range [][2]float64{{-1, 0}, {0.5, 1}, {0.1, -1}, {0.9, 1e3}, {0, -1e3}, {1, 1e-3}} {
		control := make([]float64, len(controls))
		for j, c := range controls {
			control[j] = min(max(min(max(0, c.Low), c.High)+trial[1], c.Low), c.High)
			switch share := trial[0]; {
			case math.IsInf(c.High-c.Low, 0):
			case share >= 0:
				control[j] = c.Low + share*(c.High-c.Low)
			case c.Low > 0 || c.High < 0:
				control[j] = (c.Low + c.High) / 2
			}
		}
		trials = append(trials, control)
	}
	return trials
}

// amplitude solves effect(a) = 1 roughly, by bisection on a logarithmic scale.
func (p *prober) amplitude(ctx context.Context, rest []float64, nominal *probe, j int) (float64, error) {
	const maxTrials, stride, bottomless = 16, 1e3, 1e9
	width := p.Controls[j].High - p.Controls[j].Low
	a := 2 * width / wideRange
	if math.IsInf(a, 0) {
		a = max(1, math.Abs(rest[j]))
	}
	first := a
	small, large, smallEffect := 0.0, math.Inf(1), 0.0
	firstGain := 0.0
	for trial := range maxTrials {
		effect, gains, lowest := 0.0, false, 0.0
		for _, sign := range []float64{1, -1} {
			control := p.moved(rest, j, sign*a)
			result, err := p.run(ctx, control, control)
			if err != nil {
				return 0, err
			}
			effect = max(effect, p.effect(nominal, result))
			gains = gains || p.improves(nominal, result)
			lowest = min(lowest, result.cost-nominal.cost)
		}
		if gains && effect >= 2 { // a control that lowers the cost is not too large, however small the cost at rest is
			effect = 0.02
		}
		if firstGain == 0 && gains {
			firstGain = -lowest
		}
		if gains && -lowest > bottomless*firstGain && trial == maxTrials-1 {
			return 0, fmt.Errorf("%w: it falls without limit as %s grows; bound that control, or check the sign of the cost", ErrUnbounded, p.Controls[j].Name)
		}
		switch {
		case math.IsNaN(effect), effect < 2 && a*wideRange >= width:
			return max(a, min(width, first)), nil
		case effect > 0.5 && effect < 2:
			return a, nil
		case effect >= 2:
			large = a
		case !gains && effect > 1e-3 && effect < 1.2*smallEffect && math.IsInf(large, 0):
			return small, nil // the control's effect has a limit
		default:
			small, smallEffect = a, effect
		}
		if large < 2*small {
			return small, nil
		}
		a *= min(max(math.Pow(effect, -0.7), 1/stride), stride)
		if a <= small || a >= large {
			a = math.Sqrt(small * large)
		}
	}
	if smallEffect == 0 {
		return first, nil
	}
	return small, nil
}

// ErrUnbounded is matched by the error of a cost that has no minimum.
var ErrUnbounded = errors.New("the cost is unbounded below")

// improves reports whether a probe is cheaper than the nominal one, and as feasible.
func (p *prober) improves(nominal, other *probe) bool {
	return nominal.complete && other.complete && other.cost < nominal.cost && len(p.Terminal) == 0 && other.excess <= max(nominal.excess, 0)
}

// effect returns how far a probe is from the nominal one: the least of its relative changes of the cost, and of the
// constraints that the nominal one violates. It is NaN if there is nothing to measure by.
func (p *prober) effect(nominal, other *probe) float64 {
	if other.lasted < nominal.lasted || nominal.complete && !other.complete {
		return math.Inf(1)
	}
	var change, size float64
	for k, cost := range nominal.costs {
		change = max(change, pieces*math.Abs(other.costs[k]-cost))
		size = max(size, pieces*math.Abs(cost))
	}
	var effects []float64
	if nominal.complete {
		change += math.Abs(other.ending[0] - nominal.ending[0])
		size += math.Abs(nominal.ending[0])
		worst := 0.0
		for i, excess := range nominal.ending[1:] {
			if excess != 0 {
				worst = max(worst, math.Abs(other.ending[1+i]/excess-1))
			}
		}
		effects = append(effects, worst)
	}
	if nominal.excess > 0 {
		effects = append(effects, math.Abs(other.excess/nominal.excess-1))
	}
	if size > 0 {
		effects = append(effects, change/size)
	}
	if len(effects) == 0 || size == 0 && slices.Max(effects) == 0 && change > 0 && len(p.Terminal)+len(p.Path) == 0 {
		return math.NaN()
	}
	// What the control doesn't change at all says nothing of its size.
	if effects = slices.DeleteFunc(effects, func(e float64) bool { return e == 0 }); len(effects) == 0 {
		return 0
	}
	return slices.Min(effects)
}

// Snapshots returns the initial state and states that the controls lead to: each is pushed one way for half of the
// horizon, and then the other way.
func Snapshots(ctx context.Context, m *model.Model, c Controls, threads int) ([]reduce.Sample, error) {
	bare := *m
	bare.Running, bare.Final = graph.Scalar(0), graph.Scalar(0)
	bare.Path, bare.Terminal = nil, nil
	c = pushNoise(&bare, c)
	p := newProber(&bare)
	var pairs [][2][]float64
	for j, amplitude := range c.Amplitudes {
		up, down := p.moved(c.Centres, j, amplitude), p.moved(c.Centres, j, -amplitude)
		pairs = append(pairs, [2][]float64{up, down}, [2][]float64{down, up})
		if graph.DegreeIn(bare.Rate, j) > 1 { // its ends may do nothing, as those of an angle
			pairs = append(pairs, [2][]float64{p.moved(c.Centres, j, 0.37*amplitude), c.Centres}, [2][]float64{c.Centres, p.moved(c.Centres, j, -0.61*amplitude)})
		}
	}
	// A simulator's factors carry over from one probe to the next, so each has its own probes whatever the threads.
	probers := []*prober{p, {p.Model, p.simulator.Fork(), p.window}}
	samples := make([][]reduce.Sample, len(pairs))
	var group errgroup.Group
	group.SetLimit(cmp.Or(max(threads, 0), len(probers)))
	for first, own := range probers {
		group.Go(func() (err error) {
			for k := first; k < len(pairs) && err == nil; k += len(probers) {
				samples[k], err = own.sample(ctx, pairs[k][0], pairs[k][1])
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return append([]reduce.Sample{{X: m.Initial}}, slices.Concat(samples...)...), nil
}

// sample returns the states of a probe or, if that breaks down early, of a shorter one.
func (p *prober) sample(ctx context.Context, first, second []float64) ([]reduce.Sample, error) {
	result, err := p.run(ctx, first, second)
	if err == nil && len(result.samples) < pieces && result.lasted > 0 {
		short := prober{p.Model, p.simulator, result.lasted / 2}
		result, err = short.run(ctx, first, first)
	}
	return result.samples, err
}

// pushNoise turns each noise of a model into one more control, and returns the sizes of them all. Over half of the
// horizon, such a control pushes as far as a standard deviation of the noise.
func pushNoise(m *model.Model, c Controls) Controls {
	amplitude := math.Sqrt(2 / m.Horizon)
	for _, coefficient := range m.Noise {
		m.Rate = graph.Binary(graph.Add, m.Rate, graph.Binary(graph.Mul, graph.Control(len(m.Controls)), coefficient))
		m.Controls = append(slices.Clip(m.Controls), model.Control{Low: -amplitude, High: amplitude})
		c = Controls{append(slices.Clip(c.Centres), 0), append(slices.Clip(c.Amplitudes), amplitude)}
	}
	m.Noise = nil
	return c
}

// Scaled returns a control in units of the amplitudes, about the centres, and Unscaled undoes that.
func (c Controls) Scaled(u []float64) []float64 {
	v := make([]float64, len(u))
	for j := range u {
		v[j] = c.scaled(j, u[j])
	}
	return v
}

func (c Controls) scaled(j int, u float64) float64 { return (u - c.Centres[j]) / c.unit(j) }

func (c Controls) unit(j int) float64 {
	if c.Amplitudes[j] == 0 {
		return 1
	}
	return c.Amplitudes[j]
}

// Unscaled returns a scaled control in the model's units. Bounds and listed values come out exactly.
func (c Controls) Unscaled(controls []model.Control, v []float64) []float64 {
	u := make([]float64, len(v))
	for j, control := range controls {
		u[j] = min(max(c.Centres[j]+c.unit(j)*v[j], control.Low), control.High)
		for _, exact := range append([]float64{control.Low, control.High}, control.Values...) {
			if c.scaled(j, exact) == v[j] {
				u[j] = exact
			}
		}
	}
	return u
}

// Apply returns a system whose controls are the scaled ones.
func (c Controls) Apply(system *model.System) *model.System {
	u := make([]*graph.Node, len(c.Centres))
	controls := slices.Clone(system.Controls)
	for j := range controls {
		u[j] = graph.Binary(graph.Add, graph.Scalar(c.Centres[j]), graph.Binary(graph.Mul, graph.Scalar(c.unit(j)), graph.Control(j)))
		control := &controls[j]
		control.Low = c.scaled(j, control.Low)
		control.High = c.scaled(j, control.High)
		control.MaxRate /= c.unit(j)
		if control.Initial != nil {
			control.Initial = new(c.scaled(j, *control.Initial))
		}
		control.Values = slices.Clone(control.Values)
		for i, value := range control.Values {
			control.Values[i] = c.scaled(j, value)
		}
	}
	scaled := Rewrite(system, func(n *graph.Node) *graph.Node { return graph.Substitute(n, nil, u) })
	scaled.Controls = controls
	return scaled
}
