package stochastic

import (
	"context"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// newWorkers returns one worker for each thread; 0 takes every core.
func newWorkers[W any](threads int, create func() W) []W {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	workers := make([]W, threads)
	for i := range workers {
		workers[i] = create()
	}
	return workers
}

// each shares the tasks from 0 to count-1 among the workers. A task's result must not depend on its worker.
func each[W any](ctx context.Context, workers []W, count int, do func(worker W, task int) error) error {
	var next atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for _, worker := range workers {
		group.Go(func() error {
			for task := int(next.Add(1)) - 1; task < count; task = int(next.Add(1)) - 1 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := do(worker, task); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
