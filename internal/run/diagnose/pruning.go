// Package diagnose judges a result. Its warnings say what may make a cost untrustworthy, and which flag would help.
package diagnose

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
)

// Grown is a solved tree with what it was grown from.
type Grown struct {
	Settings settings.Tree
	// System is the full or the reduced one, which starts at the root, and Stepper steps it.
	System  *model.System
	Stepper *stepper.Stepper
	Tree    *tree.Tree
}

// highestThreshold returns the largest threshold that a level ended with.
func (g Grown) highestThreshold() (highest float64) {
	for _, level := range g.Tree.Levels {
		highest = max(highest, level.Threshold)
	}
	return highest
}

// controlEffect returns how far the controls move the state in the first step: the largest
// |x(u) - x(u0)| over the choices u, where x(u) is the root's child and u0 the first choice that is not dropped.
func (g Grown) controlEffect(ctx context.Context) (effect float64) {
	root := g.Stepper.Root()
	costs := make([]float64, g.Stepper.Branches())
	children := make([]float64, len(costs)*len(root))
	if err := g.Stepper.Children(ctx, 0, root, children, costs); err != nil {
		return 0 // the tree has taken this step, so the context has ended
	}
	var first []float64
	for choice, cost := range costs {
		if math.IsInf(cost, 1) {
			continue
		}
		child := children[choice*len(root):][:len(root)]
		if first == nil {
			first = child
		}
		effect = max(effect, floats.Distance(child, first, 2))
	}
	return effect
}

// DroppedBranches returns a note if the tree has lost branches that no constraint accounts for.
func (g Grown) DroppedBranches() []string {
	if g.Tree.Dropped == 0 || len(g.System.Path)+len(g.System.Terminal)+g.Stepper.MemorySize() > 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d branches of the tree were dropped, because a step failed or its cost was not finite; a smaller time step may keep them", g.Tree.Dropped)}
}

// MergedControls returns a warning if pruning merged all the children of most nodes on the tree's path, so that
// the controls could do nothing. The default threshold ignores the units of the state, so this happens
// with long horizons and small states. flag names the setting to lower.
func (g Grown) MergedControls(ctx context.Context, flag string) []string {
	t := g.Settings
	merged := 0
	nodes, _ := g.Tree.Path()
	for n, node := range nodes[:t.Steps] {
		links := g.Tree.Links(n, node)
		if len(links) > 1 && slices.Min(links) == slices.Max(links) {
			merged++
		}
	}
	if 2*merged <= t.Steps || g.highestThreshold() > t.Prune {
		return nil
	}
	suggested := t.Prune / 100
	if effect := g.controlEffect(ctx); effect > 0 {
		suggested = min(t.Prune, effect) / 20
	}
	return []string{fmt.Sprintf("the threshold %.3g merges what all the controls lead to in %d of %d steps, so the tree can't tell them apart; try %s %.2g",
		t.Prune, merged, t.Steps, flag, suggested)}
}

// WidthTooSmall returns a warning if a width raised the threshold past half of what the controls can do in a step.
// The value then still matches the cost, but both may be far from the optimum.
func (g Grown) WidthTooSmall(ctx context.Context) []string {
	highest := g.highestThreshold()
	if highest <= g.Settings.Prune {
		return nil
	}
	effect := g.controlEffect(ctx)
	if effect == 0 || highest <= effect/2 {
		return nil
	}
	return []string{fmt.Sprintf("the threshold rose to %.3g, while the controls move the state by only %.3g in a step, so the tree's control may be far from the best; "+
		PolishAdvice+"raise --max-width or --dt", highest, effect)}
}

// PolishAdvice is the part of a warning that a caller who polishes leaves out.
const PolishAdvice = "add --polish, or "

// FrozenControls warns of each control whose limit on its rate keeps it from ever going from one of its values to the next.
func FrozenControls(m *model.Model, t settings.Tree) (warnings []string) {
	for i, c := range m.Controls {
		gap := math.Inf(1)
		for _, choice := range t.Controls {
			if step := choice[i] - t.Controls[0][i]; step > 0 {
				gap = min(gap, step)
			}
		}
		if c.MaxRate > 0 && !math.IsInf(gap, 1) && gap > c.MaxRate*t.Dt*(1+1e-9) {
			warnings = append(warnings, fmt.Sprintf("the values of %s lie %.3g apart, but max_rate allows %.3g in a step, so it can never change; raise --controls, or take --accuracy 1e-4",
				c.Name, gap, c.MaxRate*t.Dt))
		}
	}
	return warnings
}
