package stochastic

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// maxBoundBytes bounds the memory of a mesh's bindings. Past it, each step binds anew.
const maxBoundBytes = 64 << 20

// Plant takes the steps of a scheme for a batch of samples, each under its own control and noise.
type Plant struct {
	*Scheme
	// The programs read the unknowns, and then the controls.
	equations, final *graph.Program
}

// NewPlant compiles a scheme.
func NewPlant(s *Scheme) *Plant {
	compile := func(n *graph.Node) *graph.Program {
		return graph.Compile(graph.ControlsAsUnknowns(n, len(s.Initial), len(s.Controls)))
	}
	return &Plant{Scheme: s, equations: compile(s.outputs), final: compile(s.Final)}
}

// Point is a sample at the start of a step, or at the end of the last.
type Point struct {
	// Step counts on the trial's mesh after so many Halvings.
	Sample, Halvings, Step int
	Time                   float64
	// State may be changed, which disturbs the sample. Control holds the last step's, and is to be set.
	State, Control []float64
}

// Policy sets a point's control. At the final time it only sees the point. It serves one goroutine.
type Policy func(*Point)

// Trial says which samples to take. Sample i of a seed has the same noise in every trial on the same finest mesh.
type Trial struct {
	// Each sample is taken on the mesh, and along the same Wiener paths on so many Halvings of it.
	Mesh     Mesh
	Halvings int
	// The samples have the numbers from First to First+Samples-1.
	First, Samples int
	Seed           uint64
	NewPolicy      func() Policy
	// Loudness, unless nil, gives a sample's factor on the noise.
	Loudness func(sample int) float64
	// Variate, unless nil, reduces the variance.
	Variate *Variate
	Threads int
}

// timetable is a mesh with what its steps need.
type timetable struct {
	Mesh
	factors  []*factors
	bindings []*graph.Binding
	final    *graph.Binding
}

func (p *Plant) newTimetable(mesh Mesh) (*timetable, error) {
	t := &timetable{Mesh: mesh, final: p.final.Bind(mesh.horizon(), nil), bindings: make([]*graph.Binding, mesh.Steps())}
	for n := range t.bindings {
		f, err := p.factors(mesh, n)
		if err != nil {
			return nil, err
		}
		t.factors = append(t.factors, f)
		switch {
		case n > 0 && !p.outputs.Uses(graph.UsesTime):
			t.bindings[n] = t.bindings[0]
		case n == 0 || p.equations.BindingBytes()*int64(mesh.Steps()) <= maxBoundBytes:
			t.bindings[n] = p.equations.Bind(mesh.middle(n), nil)
		}
	}
	return t, nil
}

// Run returns the cost of each sample on each mesh, the coarsest first. If a sample has no finite cost, it returns
// them all with an ErrBreakdown.
func (p *Plant) Run(ctx context.Context, t Trial) (costs [][]float64, err error) {
	var tables []*timetable
	for halvings := range t.Halvings + 1 {
		table, err := p.newTimetable(t.Mesh.Halved(halvings))
		if err != nil {
			return nil, err
		}
		tables = append(tables, table)
		costs = append(costs, make([]float64, t.Samples))
	}
	taken := make([]float64, t.Samples)
	batches := newWorkers(t.Threads, func() *batch { return p.newBatch(&t, tables[t.Halvings].Mesh) })
	err = each(ctx, batches, (t.Samples+width-1)/width, func(b *batch, task int) error {
		b.first = t.First + task*width
		b.count = min(width, t.Samples-task*width)
		b.draw()
		for level, table := range tables {
			b.point.Halvings = level
			if err := b.follow(ctx, table); err != nil {
				return err
			}
			copy(costs[level][task*width:], b.costs[:b.count])
		}
		copy(taken[task*width:], b.taken[:b.count])
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, level := range costs {
		for i, cost := range level {
			if !dense.Finite(cost) {
				return costs, fmt.Errorf("%w in sample %d", ErrBreakdown, t.First+i+1)
			}
		}
	}
	return costs, t.Variate.check(taken)
}

// batch is one goroutine's samples: count of them, from number first on.
type batch struct {
	*Plant
	trial        *Trial
	policy       Policy
	first, count int
	// paths holds a batch of the Wiener processes at each time of the finest mesh, and increments those of a step.
	finest     Mesh
	paths      []float64
	increments []float64
	// joint holds the states x, and then the controls u.
	joint, x, u   []float64
	right, change []float64
	// taken is what a Variate has taken off the costs.
	costs, taken   [width]float64
	machine, final *graph.Machine
	point          Point
	surprises      *surprises
}

func (p *Plant) newBatch(t *Trial, finest Mesh) *batch {
	n := len(p.Initial)
	b := &batch{
		Plant: p, trial: t, policy: t.NewPolicy(), finest: finest,
		paths:      lanes.Make(len(finest) * len(p.Noise) * width),
		increments: lanes.Make(len(p.Noise) * width),
		joint:      lanes.Make((n + len(p.Controls)) * width),
		right:      lanes.Make(n * width),
		change:     lanes.Make(n * width),
		machine:    p.equations.Machine(width),
		final:      p.final.Machine(width),
		point:      Point{State: make([]float64, n), Control: make([]float64, len(p.Controls))},
	}
	b.x = b.joint[:n*width]
	b.u = b.joint[n*width:]
	if t.Variate != nil {
		b.surprises = newSurprises(b)
	}
	return b
}

// draw sets the Wiener paths.
func (b *batch) draw() {
	row := len(b.increments)
	for lane := range b.count {
		sample := b.first + lane
		random := rand.New(rand.NewPCG(b.trial.Seed, uint64(sample)))
		loudness := 1.0
		if b.trial.Loudness != nil {
			loudness = b.trial.Loudness(sample)
		}
		for n := range b.finest.Steps() {
			deviation := loudness * math.Sqrt(b.finest.length(n))
			for at := n*row + lane; at < (n+1)*row; at += width {
				b.paths[at+row] = b.paths[at] + deviation*random.NormFloat64()
			}
		}
	}
}

// follow sets the costs of the samples on a mesh.
func (b *batch) follow(ctx context.Context, t *timetable) error {
	size := len(b.x)
	row := len(b.increments)
	stride := row * b.finest.Steps() / t.Steps()
	lanes.Broadcast(b.x, b.Initial, width)
	clear(b.u)
	clear(b.costs[:])
	clear(b.taken[:])
	for n := range t.Steps() {
		if n%16 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		b.decide(n, t.Mesh[n])
		binding := t.bindings[n]
		if binding == nil {
			binding = b.equations.Bind(t.middle(n), nil)
		}
		outputs := b.machine.Run(binding, b.joint)
		h := t.length(n)
		b.charge(h*math.Exp(-b.Discount*t.middle(n)), outputs)
		lanes.Affine(b.right, h, outputs[width:][:size], 0)
		coefficients := outputs[width+size:]
		lanes.Sub(b.increments, b.paths[(n+1)*stride:][:row], b.paths[n*stride:][:row])
		for k := range b.Noise {
			var increment lanes.PerLane
			copy(increment[:width], b.increments[k*width:])
			lanes.LaneAxpy(b.right, &increment, coefficients[k*size:][:size], b.right, width)
		}
		b.solve(b.change, t.factors[n], b.right)
		lanes.Add(b.x, b.x, b.change)
		if b.surprises != nil {
			b.surprises.takeOff(t, n, coefficients)
		}
	}
	b.decide(t.Steps(), t.horizon())
	b.charge(math.Exp(-b.Discount*t.horizon()), b.final.Run(t.final, b.joint))
	return nil
}

func (b *batch) charge(weight float64, costs []float64) {
	for lane := range b.costs {
		b.costs[lane] += weight * costs[lane]
	}
}

// decide shows each sample to the policy.
func (b *batch) decide(step int, time float64) {
	p := &b.point
	p.Step = step
	p.Time = time
	for lane := range b.count {
		p.Sample = b.first + lane
		lanes.Gather(p.State, b.x[lane:], width)
		lanes.Gather(p.Control, b.u[lane:], width)
		b.policy(p)
		lanes.Scatter(b.x[lane:], p.State, width)
		if time < b.horizon {
			lanes.Scatter(b.u[lane:], p.Control, width)
		}
	}
}
