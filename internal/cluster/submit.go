package cluster

import (
	"context"
	"errors"
	"os"
	"regexp"
	"slices"

	"github.com/hjbdb/hjbdb/internal/cluster/slurm"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// seedName matches our own seeds, and no file of the user's in the same folder.
var seedName = regexp.MustCompile("^" + seedKind + "[0-9a-f]{16}$")

// task is the work of one job. Only bases come several to a task.
type task []*work

// submit queues the offline stages and the runs that are neither stored nor queued.
func (s *slurmSweep) submit(ctx context.Context) error {
	var bases []*work
	var ready, dependent []task
	again := 0
	for _, run := range s.runs {
		if run.stored || run.job.ID != "" {
			continue
		}
		if run.outcome.Err != nil {
			again++
		}
		if run.basis == nil || run.basis.stored {
			ready = append(ready, task{run})
			continue
		}
		dependent = append(dependent, task{run})
		if run.basis.job.ID == "" && !slices.Contains(bases, run.basis) {
			bases = append(bases, run.basis)
		}
	}
	if len(ready)+len(dependent) == 0 {
		return nil
	}
	if again > 0 {
		s.tell("cases that failed before, and are submitted again: %d", again)
	}
	if err := os.MkdirAll(string(s.shared), 0o777); err != nil {
		return usage.Errorf("%w; name a folder that the nodes share with --slurm-dir", err)
	}
	if err := s.submitArray(ctx, "offline", shareSnapshots(bases), nil); err != nil {
		return err
	}
	if err := s.submitArray(ctx, "solve", ready, nil); err != nil {
		return err
	}
	return s.submitArray(ctx, "solve", dependent, jobsOf(s.bases))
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

// submitArray writes the tasks' orders, queues them, and records their jobs.
func (s *slurmSweep) submitArray(ctx context.Context, stage string, tasks []task, after []slurm.Job) error {
	array := slurm.Array{
		Name: "hjbdb-" + stage, Command: append(slices.Clone(s.Command), string(s.shared)),
		Logs: string(s.shared), After: after, Options: s.Options,
	}
	var jobs []slurm.Job
	var err error
	for i := 0; i < len(tasks) && err == nil; i++ {
		array.Tasks, err = append(array.Tasks, tasks[i][0].name), s.writeOrders(ctx, tasks[i])
	}
	if err == nil {
		jobs, err = slurm.Submit(ctx, array)
	}
	for i, job := range jobs {
		s.queue[job.ID] = "submitted"
		for _, w := range tasks[i] {
			w.job, w.outcome = job, Outcome{}
			err = errors.Join(err, writeNote(s.shared.path(w.name+jobFile), job))
		}
	}
	for _, w := range slices.Concat(tasks[len(jobs):]...) {
		s.shared.forget(w.name) // no job will read its order
	}
	if len(jobs) > 0 {
		s.tell("%s tasks submitted: %d (jobs %s to %s)", stage, len(jobs), jobs[0].ID, jobs[len(jobs)-1].ID)
	}
	return err
}

// writeOrders replaces what is left of the task's work by new orders, and publishes their seeds.
func (s *slurmSweep) writeOrders(ctx context.Context, t task) error {
	for i, w := range t {
		p, err := w.Problem()
		if err != nil {
			return err
		}
		o := order{Problem: p.ID(), Options: w.plan.Options, Scratch: s.Scratch}
		if o.Seeds, err = s.publishSeeds(ctx, p, w); err != nil {
			return err
		}
		for _, later := range t[i+1:] {
			o.Then = append(o.Then, later.name)
		}
		s.shared.forget(w.name)
		if err := writeNote(s.shared.path(w.name+orderFile), o); err != nil {
			return err
		}
	}
	return nil
}

// publishSeeds puts in the folder all that the store holds for a piece of work, and
// returns the names of its seeds. A basis that has yet to be computed is among them.
func (s *slurmSweep) publishSeeds(ctx context.Context, p *problem.Problem, w *work) (names []string, err error) {
	ids := []string{p.ID()}
	switch {
	case slices.Contains(s.bases, w):
		snapshots, err := storedSnapshots(ctx, s.store, p)
		if err != nil {
			return nil, err
		}
		ids = append(ids, snapshots...)
	case w.basis == nil:
	case w.basis.stored:
		ids = append(ids, w.plan.Basis.ID)
	default:
		names = append(names, w.basis.name)
	}
	for _, id := range ids {
		name := workName(seedKind, Need{ID: id})
		names = append(names, name)
		if s.shared.holds(name + storeFile) {
			continue
		}
		if err := w.Register(ctx); err != nil {
			return nil, err
		}
		if err := s.shared.publish(ctx, name, "", s.store, id); err != nil {
			return nil, err
		}
	}
	return names, nil
}

// storedSnapshots returns the ids of the snapshot sets behind the stored bases of a problem's dynamics.
func storedSnapshots(ctx context.Context, store *storage.Store, p *problem.Problem) (ids []string, err error) {
	err = store.View(ctx, func(r *storage.Reader) error {
		bases, err := r.Bases()
		for _, b := range bases {
			if b.Dynamics == p.DynamicsID() {
				ids = append(ids, b.Sources...)
			}
		}
		return err
	})
	slices.Sort(ids)
	return slices.Compact(ids), err
}
