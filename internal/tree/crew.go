package tree

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// patience is how long a thread spins for its task's turn. Sleeping takes about as long, and
// a commit on another core takes twice as long as on the one whose cache holds the task's data.
const patience = 300 * time.Microsecond

// crew runs numbered tasks on several threads, and commits them one at a time in their order.
// A task holds one of a few slots from its start to its commit. A thread whose turn doesn't come
// soon leaves its task to the one that commits the task before, and goes on to the next.
type crew struct{ threads, slots int }

// shift is one call of crew.run.
type shift struct {
	tasks int
	// crowded says that there are more threads than cores, so that spinning would hold up the others.
	crowded bool
	work    func(thread, slot, task int) error
	commit  func(slot, task int) error
	// committed counts the tasks that are done with. It changes under the mutex, which guards all below.
	committed atomic.Int64
	mutex     sync.Mutex
	freed     sync.Cond
	started   int
	free      []int
	left      map[int]outcome // by task
	err       error
}

type outcome struct {
	slot int
	err  error
}

// run calls work for each task and then commit, unless that is nil. It returns the error of the first task that fails.
func (c crew) run(ctx context.Context, tasks int, work func(thread, slot, task int) error, commit func(slot, task int) error) error {
	s := &shift{tasks: tasks, crowded: c.threads > runtime.GOMAXPROCS(0), work: work, commit: commit, left: map[int]outcome{}}
	s.freed.L = &s.mutex
	for slot := range c.slots {
		s.free = append(s.free, c.slots-1-slot)
	}
	var group sync.WaitGroup
	for thread := 1; thread < min(c.threads, tasks); thread++ {
		group.Go(func() { s.serve(ctx, thread) })
	}
	s.serve(ctx, 0)
	group.Wait()
	return cmp.Or(s.err, ctx.Err())
}

// spin waits a short time for a condition, and reports whether it came true.
func (s *shift) spin(ready func() bool) bool {
	for start := time.Now(); !ready(); {
		if s.crowded || time.Since(start) > patience {
			return false
		}
	}
	return true
}

// lock spins for longer than the mutex would, which is held for less time than falling asleep takes.
func (s *shift) lock() {
	if !s.spin(s.mutex.TryLock) {
		s.mutex.Lock()
	}
}

func (s *shift) serve(ctx context.Context, thread int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for s.err == nil && s.started < s.tasks {
		if len(s.free) == 0 {
			s.freed.Wait()
			continue
		}
		// The slot freed last is this thread's own, and so in its cache.
		task, done := s.started, outcome{slot: s.free[len(s.free)-1]}
		s.started, s.free = task+1, s.free[:len(s.free)-1]
		s.mutex.Unlock()
		if done.err = ctx.Err(); done.err == nil {
			done.err = s.work(thread, done.slot, task)
		}
		if s.commit != nil {
			s.spin(func() bool { return s.committed.Load() == int64(task) })
		}
		s.lock()
		if s.committed.Load() == int64(task) {
			s.drain(task, done)
		} else {
			s.left[task] = done
		}
	}
}

// drain commits a task whose turn has come, and those after it that were left. It holds the mutex, but not during a commit.
func (s *shift) drain(task int, done outcome) {
	for ready := true; ready && s.err == nil; done, ready = s.left[task] {
		delete(s.left, task)
		if done.err == nil && s.commit != nil {
			s.mutex.Unlock()
			done.err = s.commit(done.slot, task)
			s.lock()
		}
		s.err, s.free, task = done.err, append(s.free, done.slot), task+1
		s.committed.Store(int64(task))
		s.freed.Broadcast()
	}
}
