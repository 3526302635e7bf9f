package online

import (
	"context"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/run/diagnose"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/storage"
)

// defaultNoisyWidth bounds a level under noise if no threshold is given.
const defaultNoisyWidth = 5000

// priceUnderNoise is price for a tree with chance branches.
func (s *solve) priceUnderNoise(ctx context.Context, grown diagnose.Grown, fullStepper func() (*stepper.Stepper, error)) (err error) {
	// The samples take about so many steps of one unknown.
	const work, fewest, most = 4_000_000, 50, 2000
	run := s.Run
	settings.Announce(s.options.Resources, "sampling the cost")
	sampling := &storage.Sampling{Samples: min(max(work/(run.Tree.Steps*run.Dimension), fewest), most), Steps: run.Tree.Steps}
	run.Sampling = sampling
	run.ReducedCost, sampling.CostError, err = policy.ExpectedCost(ctx, grown.Tree, grown.Stepper, sampling.Samples, s.options.Threads)
	run.Cost = run.ReducedCost
	if err != nil || run.Basis == "" {
		return err
	}
	full, err := fullStepper()
	if err != nil {
		return err
	}
	run.Cost, sampling.CostError, err = policy.ExpectedCost(ctx, grown.Tree, full, sampling.Samples, s.options.Threads)
	if err != nil {
		return fmt.Errorf("on the full model, %w", err)
	}
	return nil
}
