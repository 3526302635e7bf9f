package tree

import (
	"cmp"
	"context"
	"slices"
	"sync"
)

// scheduler runs numbered tasks on several threads, and commits them one at a time in their order.
// A task holds one of a few slots from its start to its commit. No thread waits for its turn while
// it can work instead, and none commits another's task then: a commit takes twice as long away
// from the cache that holds the task's data.
type scheduler struct{ threads, slots int }

// job is one call of scheduler.run. The mutex guards all below it.
type job struct {
	tasks        int
	work, commit func(thread, slot, task int) error

	mutex              sync.Mutex
	changed            sync.Cond
	slots              []slot
	started, committed int
	err                error
}

type slot struct {
	status       slotStatus
	thread, task int
	err          error
}

type slotStatus uint8

const (
	free slotStatus = iota
	busy
	awaitingCommit
)

// run calls work for each task and then commit, unless that is nil. It returns the error of the first task that fails.
func (s scheduler) run(ctx context.Context, tasks int, work, commit func(thread, slot, task int) error) error {
	j := &job{tasks: tasks, work: work, commit: commit, slots: make([]slot, s.slots)}
	j.changed.L = &j.mutex
	for i := range j.slots {
		j.slots[i].thread = i % s.threads
	}
	var group sync.WaitGroup
	for thread := 1; thread < min(s.threads, tasks); thread++ {
		group.Go(func() { j.serve(ctx, thread) })
	}
	j.serve(ctx, 0)
	group.Wait()
	return cmp.Or(j.err, ctx.Err())
}

func (j *job) serve(ctx context.Context, thread int) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	for j.err == nil {
		due := slices.IndexFunc(j.slots, func(at slot) bool { return at.status == awaitingCommit && at.task == j.committed })
		empty := slices.IndexFunc(j.slots, func(at slot) bool { return at.status == free && at.thread == thread })
		idle := empty < 0 || j.started == j.tasks
		switch {
		case due >= 0 && (j.slots[due].thread == thread || j.commit == nil || idle):
			j.finish(thread, due)
		case !idle:
			j.start(ctx, empty)
		case j.started == j.tasks:
			return // each thread that is still at work commits what is then due
		default:
			j.changed.Wait()
		}
	}
}

// start works on the next task in slot i.
func (j *job) start(ctx context.Context, i int) {
	at := &j.slots[i]
	at.status = busy
	at.task = j.started
	j.started++
	j.mutex.Unlock()
	err := ctx.Err()
	if err == nil {
		err = j.work(at.thread, i, at.task)
	}
	j.lock()
	at.status = awaitingCommit
	at.err = err
}

// finish commits the task in slot i.
func (j *job) finish(thread, i int) {
	at := &j.slots[i]
	err := at.err
	at.status = busy
	if err == nil && j.commit != nil {
		j.mutex.Unlock()
		err = j.commit(thread, i, at.task)
		j.lock()
	}
	at.status = free
	j.err = err
	j.committed++
	j.changed.Broadcast()
}

// lock spins for longer than the mutex would, which is held for far less time than falling asleep takes.
func (j *job) lock() {
	for range 10000 {
		if j.mutex.TryLock() {
			return
		}
	}
	j.mutex.Lock()
}
