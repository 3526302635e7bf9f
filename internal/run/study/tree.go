package study

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/storage"
)

// shadow follows a full tree with a reduced model, under the same controls. The reduced run's own
// tree would not do: it is pruned differently, by far more than a good basis errs.
type shadow struct {
	result  *ReducedStudy
	stepper *stepper.Stepper
	// modes holds the vectors of the basis, and states the coordinates of one level's nodes.
	modes  [][]float64
	states []float64
	// squares is the sum of the squared distances so far.
	squares float64
	failure error
}

// measureTrees sets the tree error of every reduced run, in one walk through the full tree.
func (s *study) measureTrees(ctx context.Context, full *storage.Run) error {
	var shadows []*shadow
	for _, row := range s.Ranks {
		for _, result := range []*ReducedStudy{row.POD, row.DEIM} {
			if result == nil {
				continue
			}
			sh, err := s.newShadow(ctx, result)
			if err != nil {
				return err
			}
			shadows = append(shadows, sh)
		}
	}
	m := s.problem.Model()
	current := 0
	squares := 0.0
	difference := make([]float64, len(m.Free))
	fullTree, err := nodes.Open(ctx, s.store, full)
	if err != nil {
		return err
	}
	err = fullTree.Walk(ctx, func(level, node int, x []float64) error {
		if level != current {
			if err := s.advance(ctx, shadows, full, level); err != nil {
				return err
			}
			current = level
		}
		squares += floats.Dot(x, x)
		for _, sh := range shadows {
			if sh.failure == nil {
				sh.compare(node, x, difference)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, sh := range shadows {
		if relative := math.Sqrt(sh.squares / cmp.Or(squares, 1)); sh.failure != nil {
			s.warn(fmt.Sprintf("rank %d has no tree error", len(sh.modes)), sh.failure)
		} else if relative <= math.MaxFloat64 {
			sh.result.TreeError = &relative
		}
	}
	return nil
}

func (s *study) newShadow(ctx context.Context, result *ReducedStudy) (*shadow, error) {
	run, err := record.Read(ctx, s.store, func(r *storage.Reader) (*storage.Run, error) { return r.Run(result.Run) })
	if err != nil {
		return nil, err
	}
	solved, err := record.OpenWith(ctx, s.store, run, s.problem)
	if err != nil {
		return nil, err
	}
	root, _, err := solved.Stepper.Replay(ctx, nil)
	if err != nil {
		return nil, err
	}
	sh := &shadow{result: result, stepper: solved.Stepper, states: root[0]}
	for i := range sh.states {
		sh.modes = append(sh.modes, mat.Col(nil, i, solved.Modes))
	}
	return sh, nil
}

// advance takes the shadows to the next level of the full tree.
func (s *study) advance(ctx context.Context, shadows []*shadow, full *storage.Run, level int) error {
	origins, err := record.Read(ctx, s.store, func(r *storage.Reader) ([]uint32, error) {
		return r.Uint32s(full.ID, storage.Origins, level, 0, -1)
	})
	if err != nil {
		return err
	}
	var workers sync.WaitGroup
	for _, sh := range shadows {
		if sh.failure == nil {
			workers.Go(func() { sh.failure = sh.step(ctx, level-1, full.Tree.Branches(), origins) })
		}
	}
	workers.Wait()
	return ctx.Err()
}

// step replaces the states of a level by those of its children that the origins name.
func (sh *shadow) step(ctx context.Context, level, choices int, origins []uint32) error {
	rank := len(sh.modes)
	batch := sh.stepper.Batch()
	sh.stepper.Prepare(level)
	worker := sh.stepper.Worker()
	children := make([]float64, len(sh.states)*choices)
	costs := make([]float64, len(sh.states)/rank*choices)
	done := 0
	for parents := range slices.Chunk(sh.states, batch*rank) {
		count := len(parents) / rank * choices
		if err := worker.Expand(ctx, parents, children[done*rank:][:count*rank], costs[done:][:count]); err != nil {
			return err
		}
		done += count
	}
	sh.states = make([]float64, 0, len(origins)*rank)
	for _, origin := range origins {
		if math.IsInf(costs[origin], 1) {
			return fmt.Errorf("the reduced model drops a branch of the full tree at level %d", level)
		}
		sh.states = append(sh.states, children[int(origin)*rank:][:rank]...)
	}
	return nil
}

// compare adds the squared distance between a node's unknowns x and its lifted shadow. It overwrites difference.
func (sh *shadow) compare(node int, x, difference []float64) {
	copy(difference, x)
	for i, mode := range sh.modes {
		floats.AddScaled(difference, -sh.states[node*len(sh.modes)+i], mode)
	}
	sh.squares += floats.Dot(difference, difference)
}
