package tree

import (
	"cmp"
	"context"
	"slices"
	"sync"
)

// crew runs numbered tasks on several threads, and commits them one at a time in their order.
// A task holds one of a few slots from its start to its commit, so that a thread which finishes
// early goes on to the next task instead of waiting for its turn.
type crew struct{ threads, slots int }

// run calls work for each task and then commit, unless that is nil. It returns the error of the first task that fails.
func (c crew) run(ctx context.Context, tasks int, work func(thread, slot, task int) error, commit func(slot, task int) error) (err error) {
	type outcome struct {
		ready bool
		err   error
	}
	var (
		mutex              sync.Mutex
		freed              = sync.NewCond(&mutex)
		outcomes           = slices.Repeat([]outcome{{}}, c.slots)
		started, committed int
		committing         bool
	)
	// drain commits the tasks whose turn has come. The mutex is held, but not during a commit.
	drain := func() {
		for committing = true; err == nil && outcomes[committed%c.slots].ready; committed++ {
			slot, task := committed%c.slots, committed
			failure := outcomes[slot].err
			if failure == nil && commit != nil {
				mutex.Unlock()
				failure = commit(slot, task)
				mutex.Lock()
			}
			err, outcomes[slot] = failure, outcome{}
			freed.Broadcast()
		}
		committing = false
	}
	serve := func(thread int) {
		mutex.Lock()
		defer mutex.Unlock()
		for err == nil && started < tasks {
			if started == committed+c.slots {
				freed.Wait()
				continue
			}
			task := started
			started++
			mutex.Unlock()
			failure := ctx.Err()
			if failure == nil {
				failure = work(thread, task%c.slots, task)
			}
			mutex.Lock()
			if outcomes[task%c.slots] = (outcome{true, failure}); !committing {
				drain()
			}
		}
	}
	var group sync.WaitGroup
	for thread := 1; thread < min(c.threads, tasks); thread++ {
		group.Go(func() { serve(thread) })
	}
	serve(0)
	group.Wait()
	return cmp.Or(err, ctx.Err())
}
