package settings

import (
	"cmp"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

const (
	maxSteps   = 1_000_000
	maxChoices = math.MaxUint16
)

// Tree is the resolved settings of a tree. Growing it gives a tree.Tree, and a storage.Tree is the record of both.
type Tree struct {
	Dt    float64
	Steps int
	// Controls[c] is choice c: one value for each control. ControlCount is the most values that one control has.
	Controls     [][]float64
	ControlCount int
	Scheme       string
	// Noises counts the Wiener processes, which the tree branches over too.
	Noises int
	// Prune is the distance within which nodes merge, and MaxWidth bounds a level's new nodes; 0 is off for both.
	Prune                  float64
	MaxWidth               int
	MergeOrder, MergeScope string
	// Rescaled, unless empty, tells that the default threshold was lowered, and why.
	Rescaled string
}

// Request holds the options for a tree, as Complete leaves them.
type Request struct {
	Dt                             float64
	Controls                       int
	ControlValues                  []float64
	Prune                          *float64
	MaxWidth                       int
	Scheme, MergeOrder, MergeScope string
}

// Resolve fills in the defaults that depend on the problem, and refuses what doesn't fit it.
func Resolve(m *model.Model, r Request) (Tree, error) {
	dt, steps, err := TimeStep(m, r.Dt)
	if err != nil {
		return Tree{}, err
	}
	t := Tree{
		Dt: dt, Steps: steps, Noises: len(m.Noise), Scheme: r.Scheme, Prune: dt * dt, MaxWidth: r.MaxWidth, MergeScope: r.MergeScope,
	}
	t.Controls, t.ControlCount, err = controlProduct(m.Controls, r.Controls, r.ControlValues)
	if err != nil {
		return Tree{}, err
	}
	if r.Prune == nil {
		t.rescale(m)
	} else {
		t.Prune = *r.Prune + 0 // which turns -0 into 0
	}
	t.MergeOrder = cmp.Or(r.MergeOrder, defaultOrder(t.MaxWidth))
	if t.MergeScope == ScopeAll {
		return t, checkAutonomous(m)
	}
	return t, nil
}

// TimeStep returns the step near dt that divides the horizon exactly, and their quotient. 0 is a tenth of the horizon.
func TimeStep(m *model.Model, dt float64) (exact float64, steps int, err error) {
	if m.Endless() {
		return 0, 0, usage.Errorf("a tree of fixed steps can't fill an infinite horizon; solve to an accuracy, or give a final time")
	}
	dt = cmp.Or(dt, m.Horizon/10)
	count := max(1, math.Round(m.Horizon/dt))
	if !(math.Abs(count*dt-m.Horizon) <= 1e-9*m.Horizon) || count > maxSteps {
		return 0, 0, usage.Errorf("dt %g does not divide the horizon %g into at most %d steps; use --dt %.12g", dt, m.Horizon, maxSteps, m.Horizon/min(count, maxSteps))
	}
	return m.Horizon / count, int(count), nil
}

// defaultOrder takes the cheapest candidates first where a width will turn some away.
func defaultOrder(maxWidth int) string {
	if maxWidth > 0 {
		return OrderCheapest
	}
	return OrderIndex
}

// checkAutonomous refuses a model whose steps depend on the time, for the merge scope "all".
func checkAutonomous(m *model.Model) error {
	const message = "the %s depends on t, so a state at one time can't stand for the same state at another; use --merge-scope level"
	switch {
	case len(m.Noise) > 0:
		return usage.Errorf("under noise, nodes merge only within a level; use --merge-scope level")
	case m.Rate.Uses(graph.UsesTime):
		return usage.Errorf(message, "rate")
	case m.Running.Uses(graph.UsesTime):
		return usage.Errorf(message, "running cost")
	case slices.ContainsFunc(m.Path, func(c model.Constraint) bool { return c.Excess.Uses(graph.UsesTime) }):
		return usage.Errorf(message, "path constraint")
	case len(m.Terminal) > 0 || m.Final.Uses(graph.UsesControl):
		return usage.Errorf("a final constraint, or a controlled boundary in the final cost, makes the last step differ from the others; use --merge-scope level")
	}
	return nil
}

// TreeOf returns the settings in a tree's record.
func TreeOf(t *storage.Tree) Tree {
	return Tree{
		Dt: t.Dt, Steps: t.Steps, Controls: t.Controls, ControlCount: t.ControlCount, Noises: t.Noises, Scheme: t.Scheme,
		Prune: t.Prune, MaxWidth: t.MaxWidth, MergeOrder: t.MergeOrder, MergeScope: t.MergeScope,
	}
}

// Record returns the record of a tree with these settings and the given levels, which may be none yet.
func (t Tree) Record(levels []tree.Level) storage.Tree {
	record := storage.Tree{
		Dt: t.Dt, Steps: t.Steps, Controls: t.Controls, ControlCount: t.ControlCount, Noises: t.Noises, Scheme: t.Scheme,
		Prune: t.Prune, MaxWidth: t.MaxWidth, MergeOrder: t.MergeOrder, MergeScope: t.MergeScope,
	}
	for _, level := range levels {
		record.LevelSizes = append(record.LevelSizes, level.Size)
		record.Thresholds = append(record.Thresholds, level.Threshold)
	}
	return record
}

// Stepper returns the time stepper of a system under these settings.
func (t Tree) Stepper(sys *model.System) (*stepper.Stepper, error) {
	return stepper.New(sys, t.Scheme, t.Dt, t.Controls)
}

// Options returns the settings as tree.Grow takes them, for a tree that s steps.
func (t Tree) Options(s *stepper.Stepper, r Resources) tree.Options {
	return tree.Options{
		Steps: t.Steps, Choices: s.Branches(), Chances: s.Chances(), Discount: s.Discount(1), Prune: t.Prune,
		MaxWidth: t.MaxWidth, Cheapest: t.MergeOrder == OrderCheapest, Shared: t.MergeScope == ScopeAll,
		Threads: r.Threads, MaxMemory: r.MaxMemory,
	}
}

// Range returns the least and the greatest value that control i takes in the tree.
func (t Tree) Range(i int) (low, high float64) {
	return t.Controls[0][i], t.Controls[len(t.Controls)-1][i]
}

// Ties returns what an id must add if a comparison with t falls on a step's end. Release 1 let round-off decide those.
func (t Tree) Ties(m *model.Model) string {
	if m.HasTies(t.Dt, t.Steps) {
		return " ties"
	}
	return ""
}
