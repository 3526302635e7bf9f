package tree

import (
	"cmp"
	"context"
	"slices"
	"sync"
)

// crew runs numbered tasks on several threads, and commits them one at a time in their order.
// A task holds one of a few slots from its start to its commit. No thread waits for its turn while
// it can work instead, and none commits another's task then: a commit takes twice as long away
// from the cache that holds the task's data.
type crew struct{ threads, slots int }

// shift is one call of crew.run. The mutex guards all below it.
type shift struct {
	tasks  int
	work   func(thread, slot, task int) error
	commit func(slot, task int) error

	mutex              sync.Mutex
	changed            sync.Cond
	slots              []slot
	started, committed int
	err                error
}

type slot struct {
	stage        stage
	thread, task int
	err          error
}

type stage uint8

const (
	free stage = iota
	busy
	worked
)

// run calls work for each task and then commit, unless that is nil. It returns the error of the first task that fails.
func (c crew) run(ctx context.Context, tasks int, work func(thread, slot, task int) error, commit func(slot, task int) error) error {
	s := &shift{tasks: tasks, work: work, commit: commit, slots: make([]slot, c.slots)}
	s.changed.L = &s.mutex
	for i := range s.slots {
		s.slots[i].thread = i % c.threads
	}
	var group sync.WaitGroup
	for thread := 1; thread < min(c.threads, tasks); thread++ {
		group.Go(func() { s.serve(ctx, thread) })
	}
	s.serve(ctx, 0)
	group.Wait()
	return cmp.Or(s.err, ctx.Err())
}

func (s *shift) serve(ctx context.Context, thread int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for s.err == nil {
		due := slices.IndexFunc(s.slots, func(at slot) bool { return at.stage == worked && at.task == s.committed })
		empty := slices.IndexFunc(s.slots, func(at slot) bool { return at.stage == free && at.thread == thread })
		switch idle := empty < 0 || s.started == s.tasks; {
		case due >= 0 && (s.slots[due].thread == thread || s.commit == nil || idle):
			s.finish(due)
		case !idle:
			s.start(ctx, empty)
		case s.started == s.tasks:
			return // each thread that is still at work commits what is then due
		default:
			s.changed.Wait()
		}
	}
}

func (s *shift) start(ctx context.Context, i int) {
	at := &s.slots[i]
	at.stage, at.task = busy, s.started
	s.started++
	s.mutex.Unlock()
	err := ctx.Err()
	if err == nil {
		err = s.work(at.thread, i, at.task)
	}
	s.lock()
	at.stage, at.err = worked, err
}

func (s *shift) finish(i int) {
	at := &s.slots[i]
	err := at.err
	if at.stage = busy; err == nil && s.commit != nil {
		s.mutex.Unlock()
		err = s.commit(i, at.task)
		s.lock()
	}
	at.stage, s.err = free, err
	s.committed++
	s.changed.Broadcast()
}

// lock spins for longer than the mutex would, which is held for far less time than falling asleep takes.
func (s *shift) lock() {
	for range 10000 {
		if s.mutex.TryLock() {
			return
		}
	}
	s.mutex.Lock()
}
