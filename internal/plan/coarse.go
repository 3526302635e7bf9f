package plan

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/storage"
)

// spread returns how far the other controls take the root from where the first does, in one step.
func spread(ctx context.Context, s *stepper.Stepper, t *storage.Tree, root []float64) (apart float64) {
	m, d := len(t.Controls), len(root)
	children := make([]float64, m*d)
	if s.Children(ctx, 0, root, children, make([]float64, m)) == nil { // the tree has taken this step already
		for child := range slices.Chunk(children, d) {
			apart = max(apart, floats.Distance(child, children[:d], 2))
		}
	}
	return apart
}

// Blind returns a warning if pruning merged all the children of most nodes on the tree's path, so that
// the controls could do nothing. The default threshold ignores the units of the state, so this happens
// with long horizons and small states. flag names the setting to lower.
func Blind(ctx context.Context, s *stepper.Stepper, t *storage.Tree, grown *tree.Tree, root []float64, flag string) []string {
	blind := 0
	nodes, _ := grown.Path()
	for n, node := range nodes[:t.Steps] {
		if links := grown.Links(n, node); len(links) > 1 && slices.Min(links) == slices.Max(links) {
			blind++
		}
	}
	if 2*blind <= t.Steps || slices.Max(t.Thresholds) > t.Prune {
		return nil
	}
	suggested := t.Prune / 100
	if apart := spread(ctx, s, t, root); apart > 0 {
		suggested = min(t.Prune, apart) / 20
	}
	return []string{fmt.Sprintf("the threshold %.3g merges what all the controls lead to in %d of %d steps, so the tree can't tell them apart; try %s %.2g",
		t.Prune, blind, t.Steps, flag, suggested)}
}

// Narrow returns a warning if a width raised the threshold past half of what the controls can do in a step.
// The value then still matches the cost, but both may be far from the optimum.
func Narrow(ctx context.Context, s *stepper.Stepper, t *storage.Tree, root []float64) []string {
	highest := slices.Max(t.Thresholds)
	if highest <= t.Prune {
		return nil
	}
	if apart := spread(ctx, s, t, root); apart > 0 && highest > apart/2 {
		return []string{fmt.Sprintf("the threshold rose to %.3g, while the controls move the state by only %.3g in a step, so the tree's control may be far from the best; "+
			"add --polish, or raise --max-width or --dt", highest, apart)}
	}
	return nil
}
