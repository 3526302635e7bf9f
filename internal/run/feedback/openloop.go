package feedback

import (
	"context"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// errOpenLoopOnly refuses what would put the coarse search tree in the place of a run's answer.
func errOpenLoopOnly(run *storage.Run, what string) error {
	return usage.Errorf("run %.12s was solved to an accuracy, and %s would use its coarse search tree, not its optimal control; "+
		"`simulate --policy open-loop` applies that control", run.ID, what)
}

// simulateAnswer applies the control of a run that was solved to an accuracy, in continuous time. A step is one of its intervals.
func simulateAnswer(ctx context.Context, store *storage.Store, run *storage.Run, o Options) (*policy.Simulation, error) {
	if o.Policy != PolicyOpenLoop {
		return nil, errOpenLoopOnly(run, "the policy "+o.Policy)
	}
	p, err := record.Problem(ctx, store, run.Problem)
	if err != nil {
		return nil, err
	}
	control, err := record.ReadControl(ctx, store, run)
	if err != nil {
		return nil, err
	}
	plant := policy.Plant{Model: p.Model(), Noise: o.Noise, Seed: o.Seed}
	plant.Disturbances, err = evaluate(p, control.Times, o.Disturbances)
	if err != nil {
		return nil, err
	}
	return plant.SimulateSchedule(ctx, o.Samples, refine.Schedule{Times: control.Times, Controls: control.Values}, run.Answer.Accuracy)
}
