package cluster

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/hjbdb/hjbdb/internal/cluster/slurm"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// task is the work of one job. Only bases come several to a task.
type task []*work

// schedule marks as due the runs and the offline stages that are neither stored nor queued.
func (s *slurmSweep) schedule(ctx context.Context) (err error) {
	again := 0
	for _, run := range s.runs {
		if run.stored || run.job.ID != "" {
			continue
		}
		if run.outcome.Err != nil {
			again++
		}
		run.due = true
		if run.basis != nil && !run.basis.stored && run.basis.job.ID == "" {
			run.basis.due = true
		}
	}
	if s.countDue() == 0 {
		return nil
	}
	if again > 0 {
		s.tell("cases that failed before, and are submitted again: %d", again)
	}
	if err := os.MkdirAll(string(s.shared), 0o777); err != nil {
		return usage.Errorf("%w; name a folder that the nodes share with --slurm-dir", err)
	}
	s.arrayLimit, err = slurm.ArrayLimit(ctx, s.sbatch)
	return err
}

// countDue counts the runs that have yet to be submitted.
func (s *slurmSweep) countDue() (count int) {
	for _, run := range s.runs {
		if run.due {
			count++
		}
	}
	return count
}

// submitWave queues as much of the due work as the cluster takes now.
func (s *slurmSweep) submitWave(ctx context.Context) error {
	err := s.submitDue(ctx)
	if !errors.Is(err, slurm.ErrQueueFull) {
		return err
	}
	if len(s.queue) == 0 {
		return fmt.Errorf("%w, though you have no job in the queue; try again later, or choose another --partition or account", err)
	}
	s.fullAt = len(s.queue)
	return nil
}

func (s *slurmSweep) submitDue(ctx context.Context) error {
	bases := slices.DeleteFunc(slices.Clone(s.bases), func(basis *work) bool { return !basis.due })
	if err := s.submitTasks(ctx, "offline", shareSnapshots(bases), nil); err != nil {
		return err
	}
	var ready []task
	// A job can wait only for jobs of its own cluster.
	dependent := map[string][]task{}
	for _, run := range s.runs {
		switch {
		case !run.due:
		case run.basis == nil || run.basis.stored:
			ready = append(ready, task{run})
		case run.basis.job.ID != "":
			cluster := run.basis.job.Cluster
			dependent[cluster] = append(dependent[cluster], task{run})
		default: // its basis has failed in an earlier wave
			s.withdraw(run)
			run.outcome = Outcome{Err: OfflineFailure(run.basis.outcome.Err)}
		}
	}
	if err := s.submitTasks(ctx, "solve", ready, nil); err != nil {
		return err
	}
	for _, cluster := range slices.Sorted(maps.Keys(dependent)) {
		after := slices.DeleteFunc(jobsOf(s.bases), func(job slurm.Job) bool { return job.Cluster != cluster })
		if err := s.submitTasks(ctx, "solve", dependent[cluster], after); err != nil {
			return err
		}
	}
	return nil
}

// shareSnapshots gives one task to the bases that differ only in how the same snapshots are reduced.
func shareSnapshots(bases []*work) []task {
	var tasks []task
	index := map[string]int{}
	for _, basis := range bases {
		i, seen := index[basis.plan.Snapshots]
		if !seen {
			i = len(tasks)
			index[basis.plan.Snapshots] = i
			tasks = append(tasks, nil)
		}
		tasks[i] = append(tasks[i], basis)
	}
	return tasks
}

// submitTasks queues the tasks in arrays. Only a cluster's accounting database could tell how
// many more jobs a user may queue, so an array that exceeds that is halved until it fits.
func (s *slurmSweep) submitTasks(ctx context.Context, stage string, tasks []task, after []slurm.Job) (err error) {
	submitted := 0
	for size := max(1, s.arrayLimit); submitted < len(tasks) && err == nil; {
		size = min(size, len(tasks)-submitted)
		err = s.submitArray(ctx, stage, tasks[submitted:][:size], after)
		if err == nil {
			submitted += size
		} else if errors.Is(err, slurm.ErrQueueFull) && size > 1 {
			size /= 2
			err = nil
		}
	}
	if submitted > 0 {
		s.tell("%s tasks submitted: %d (jobs %s to %s)", stage, submitted, tasks[0][0].job.ID, tasks[submitted-1][0].job.ID)
	}
	return err
}

// submitArray writes the tasks' orders, queues them, and records their jobs.
func (s *slurmSweep) submitArray(ctx context.Context, stage string, tasks []task, after []slurm.Job) error {
	array := slurm.Array{
		Name:    "hjbdb-" + stage,
		Command: append(slices.Clone(s.Command), string(s.shared)),
		Logs:    string(s.shared),
		After:   after,
		Options: s.sbatch,
		Limit:   s.arrayLimit,
	}
	byName := map[string]task{}
	for _, t := range tasks {
		if err := s.writeOrders(ctx, t); err != nil {
			return err
		}
		array.Tasks = append(array.Tasks, t[0].name)
		byName[t[0].name] = t
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	err := slurm.Submit(ctx, array, func(name string, job slurm.Job) error {
		s.queue.Add(job)
		for _, w := range byName[name] {
			w.job = job
			w.outcome = Outcome{}
		}
		return s.shared.recordJob(name, job)
	})
	for _, w := range slices.Concat(tasks...) {
		if w.job.ID != "" || errors.Is(err, slurm.ErrUnanswered) {
			w.due = false // a job needs its order, or may
		}
	}
	return err
}

// withdraw gives up submitting a piece of work.
func (s *slurmSweep) withdraw(w *work) {
	if w.due && w.ordered {
		s.shared.forget(w.name) // no job will read its order
	}
	w.due = false
}

// withdrawDue gives up the work that is still due. A later call submits it.
func (s *slurmSweep) withdrawDue() {
	for _, w := range s.named {
		if w.due {
			s.withdraw(w)
			w.outcome = Outcome{Err: fmt.Errorf("it has not been submitted, since %w; run the sweep again, or without --no-wait", slurm.ErrQueueFull)}
		}
	}
}
