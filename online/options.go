package online

import (
	"cmp"
	"slices"
	"time"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
)

// The choices of Options.MergeOrder: a level's candidates come by parent and control, or by their cost so far.
const (
	OrderIndex    = settings.OrderIndex
	OrderCheapest = settings.OrderCheapest
)

// The choices of Options.MergeScope: a candidate merges into a node of its own level, or of any level so far.
const (
	ScopeLevel = settings.ScopeLevel
	ScopeAll   = settings.ScopeAll
)

// The choices of Options.Keep: the store gets the whole tree, or its optimal path alone.
const (
	KeepTree = settings.KeepTree
	KeepPath = settings.KeepPath
)

// Options are the settings of `hjbdb solve`. A zero value takes the default.
//
// The JSON of the options names a Slurm job. Fields that the first release lacked are omitted when zero, so that its jobs are found.
type Options struct {
	// Accuracy, if set, asks for the optimum in continuous time, to within this share of its cost. Only TimeLimit,
	// Spreads, LawAccuracy, Dt, Keep, Full, ReuseBasis, Basis, Force and the Resources go with it. If no other option is given, the
	// default is the problem's own accuracy, or 1e-4 for a problem that a plain tree can't solve.
	Accuracy float64 `json:",omitempty"`
	// TimeLimit, if set, bounds the work towards an accuracy. The best control so far is then priced and stored.
	TimeLimit time.Duration `json:",omitempty"`
	// Spreads, in the form of problem.Problem.Field, make the feedback law serve every initial state y0 + sum of
	// a_i Spreads[i] with |a_i| <= 1. They imply an accuracy. LawAccuracy bounds the closed loop's relative excess over
	// the optimum there; the default is 0.005.
	Spreads     []string `json:",omitempty"`
	LawAccuracy float64  `json:",omitempty"`
	// Dt is the time step; the default is a tenth of the horizon. With an accuracy, it is the time for which
	// the control is held, and by default the solver chooses the intervals.
	Dt float64
	// Controls is the number of evenly spaced values of each control; the default is 3.
	// ControlValues lists them instead, for a single control.
	Controls      int
	ControlValues []float64
	// Prune is the distance within which nodes merge; nil is Dt squared, and 0 is off.
	Prune *float64
	// MaxWidth bounds the new nodes of a level. With several controls and no Prune, the default is 20000;
	// with noise and no Prune, 5000.
	MaxWidth int
	// MergeOrder is by default OrderIndex, or OrderCheapest with a width.
	MergeOrder string
	// MergeScope is by default ScopeLevel.
	MergeScope string
	// Scheme is offline.ImplicitEuler, the default, offline.ExplicitEuler or offline.Trapezoid.
	Scheme string
	// Keep is by default KeepTree.
	Keep string
	// Full, ReuseBasis and Basis each replace the offline stage that Offline describes.
	// That stage takes its own Resources, and the solve's for those left zero.
	Full, ReuseBasis bool
	Basis            string
	Offline          offline.Options
	// Tolerance, if positive, refines the basis while that keeps |value - cost| above Tolerance |cost|.
	Tolerance float64
	// Polish improves the path's control over continuous values.
	Polish bool
	// Force computes a stored run again.
	Force bool
	offline.Resources
}

// defaultWidth bounds a level when there are several controls and no threshold is given.
const defaultWidth = 20000

// chooseMethod sets the accuracy if one applies, and the options of the offline stage that follow from that.
func (o *Options) chooseMethod(p *problem.Problem) error {
	m := p.Model()
	shaping := settings.Shaping(settings.SolveFlags(), settings.Of(o))
	if shaping == "" {
		o.Accuracy = cmp.Or(o.Accuracy, settings.ImpliedAccuracy(m, p.Accuracy()))
		if len(o.Spreads) > 0 {
			o.Accuracy = cmp.Or(o.Accuracy, settings.DefaultAccuracy)
		}
	}
	beyond := settings.BeyondTree(m)
	hasValues := func(c model.Control) bool { return c.Values != nil || c.MaxRate != 0 }
	switch {
	case len(m.Noise) > 0 && len(o.Spreads) > 0:
		return usage.Errorf("under noise, the law serves the states that the noise leads to, and takes no --spread; leave it out")
	case len(m.Noise) > 0 && o.Accuracy != 0 && o.Dt != 0:
		return usage.Errorf("under noise, a solve to an accuracy gives a law that acts at all times, and takes no sampling time; " +
			"leave out --dt, or give it with --controls and finite ranges for a plain tree")
	case len(m.Noise) > 0 && (o.Polish || o.Tolerance > 0):
		return usage.Errorf("--polish and --tolerance improve one path, but under noise there are many; take --accuracy 1e-2 in their place")
	case m.Endless() && (o.ReuseBasis || o.Basis != ""):
		return usage.Errorf("on an infinite horizon the solve finds its own basis as the horizon grows; leave out --reuse-basis and --basis")
	case o.Accuracy != 0 && shaping != "":
		return settings.ErrShaping(shaping)
	case o.TimeLimit < 0:
		return usage.Errorf("--time-limit can't be %v; give a time such as 30s", o.TimeLimit)
	case o.Accuracy != 0:
		o.Offline.Accuracy = o.Accuracy
	case beyond != "":
		return usage.Errorf("a tree alone can't honour %s; leave out --%s, so that the problem is solved to an accuracy", beyond, shaping)
	case o.TimeLimit != 0:
		return usage.Errorf("--time-limit bounds a solve to an accuracy; add --accuracy 1e-4, or leave it out")
	case o.Polish && (len(m.Path)+len(m.Terminal) > 0 || slices.ContainsFunc(m.Controls, hasValues)):
		return usage.Errorf("--polish knows no constraints, listed values or limits on a rate; take --accuracy 1e-4 in its place")
	case o.Offline.Accuracy == 0 && settings.FitsTree(m, 2):
		// The offline stage would take the problem's accuracy if no option shaped it.
		o.Offline.Snapshots = cmp.Or(o.Offline.Snapshots, offline.SnapshotsTree)
	}
	return nil
}

// resolve checks the options, fills in their defaults, and returns the settings of the plain tree, if there is one.
func (o *Options) resolve(p *problem.Problem) (settings.Tree, error) {
	m := p.Model()
	if err := cmp.Or(o.chooseMethod(p), settings.Complete(settings.SolveFlags(), settings.Of(o)), o.resolveRegion(p)); err != nil {
		return settings.Tree{}, err
	}
	switch {
	case o.Full && o.ReuseBasis, o.Basis != "" && (o.Full || o.ReuseBasis):
		return settings.Tree{}, usage.Errorf("--full, --reuse-basis and --basis do not go together; choose one")
	case o.Tolerance > 0 && o.Full:
		return settings.Tree{}, usage.Errorf("--tolerance refines a basis, so it doesn't go with --full")
	case o.MaxWidth == 0 && o.Prune == nil && len(m.Noise) > 0:
		o.MaxWidth = defaultNoisyWidth
	case o.MaxWidth == 0 && o.Prune == nil && len(m.Controls) > 1:
		o.MaxWidth = defaultWidth
	}
	o.Offline.Resources = settings.Inherit(o.Offline.Resources, o.Resources)
	if o.Accuracy > 0 {
		return settings.Tree{}, o.resolveSampling(m)
	}
	return settings.Resolve(m, settings.Request{
		Dt: o.Dt, Controls: o.Controls, ControlValues: o.ControlValues, Prune: o.Prune,
		MaxWidth: o.MaxWidth, Scheme: o.Scheme, MergeOrder: o.MergeOrder, MergeScope: o.MergeScope,
	})
}

// resolveSampling makes a sampling time divide a fixed horizon exactly.
func (o *Options) resolveSampling(m *model.Model) (err error) {
	if o.Dt != 0 && m.MinHorizon == 0 && !m.Endless() {
		o.Dt, _, err = settings.TimeStep(m, o.Dt)
	}
	return err
}

// unreduced reports whether the solve takes no basis: if asked not to, if one can't pay, or if no horizon is known to take snapshots on.
func (o *Options) unreduced(m *model.Model) bool {
	return o.Full || m.Endless() || o.Accuracy > 0 && !optimum.Reducible(m) && !o.ReuseBasis && o.Basis == ""
}
