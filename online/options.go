package online

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/offline"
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
type Options struct {
	// Dt is the time step; the default is a tenth of the horizon.
	Dt float64
	// Controls is the number of evenly spaced values of each control; the default is 3.
	// ControlValues lists them instead, for a single control.
	Controls      int
	ControlValues []float64
	// Prune is the distance within which nodes merge; nil is Dt squared, and 0 is off.
	Prune *float64
	// MaxWidth bounds the new nodes of a level. With several controls and no Prune, the default is 20000.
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

// resolve checks the options, fills in their defaults, and returns the settings of the tree.
func (o *Options) resolve(m *model.Model) (settings.Tree, error) {
	if err := settings.Complete(settings.SolveFlags(), settings.Of(o)); err != nil {
		return settings.Tree{}, err
	}
	switch {
	case o.Full && o.ReuseBasis, o.Basis != "" && (o.Full || o.ReuseBasis):
		return settings.Tree{}, usage.Errorf("--full, --reuse-basis and --basis do not go together; choose one")
	case o.Tolerance > 0 && o.Full:
		return settings.Tree{}, usage.Errorf("--tolerance refines a basis, so it doesn't go with --full")
	case o.MaxWidth == 0 && o.Prune == nil && len(m.Controls) > 1:
		o.MaxWidth = defaultWidth
	}
	o.Offline.Resources = settings.Inherit(o.Offline.Resources, o.Resources)
	return settings.Resolve(m, settings.Request{
		Dt: o.Dt, Controls: o.Controls, ControlValues: o.ControlValues, Prune: o.Prune,
		MaxWidth: o.MaxWidth, Scheme: o.Scheme, MergeOrder: o.MergeOrder, MergeScope: o.MergeScope,
	})
}

// checkTreeSuffices refuses what the problem asks for and a tree alone, or its polishing, would ignore.
func (o *Options) checkTreeSuffices(m *model.Model) error {
	const message = "a tree alone can't honour %s; leave that out of the problem"
	hasMemory := func(c model.Control) bool { return c.SwitchCost != 0 || c.MinHold != 0 || c.MaxRate != 0 }
	hasValues := func(c model.Control) bool { return c.Values != nil }
	switch {
	case m.MinHorizon > 0:
		return usage.Errorf(message, "a free final time")
	case slices.ContainsFunc(m.Terminal, func(c model.Constraint) bool { return c.Equality }):
		return usage.Errorf(message, "a final equality")
	case slices.ContainsFunc(m.Controls, hasMemory):
		return usage.Errorf(message, "switch_cost, min_hold or max_rate")
	case o.Polish && (len(m.Path)+len(m.Terminal) > 0 || slices.ContainsFunc(m.Controls, hasValues)):
		return usage.Errorf("--polish knows no constraints and no listed values; leave it out")
	}
	return nil
}
