package cluster

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hjbdb/hjbdb/internal/cluster/slurm"
	"github.com/hjbdb/hjbdb/storage"
)

// Settings say how a sweep uses Slurm. The public online.Cluster describes each.
type Settings struct {
	Command          []string
	Folder           string
	Scratch          string
	Options          []string
	NoSubmit, NoWait bool
	Progress         func(message string)
}

// Sweep merges into the store what earlier calls left finished, submits the cases that
// are neither stored nor queued, and waits for them.
func Sweep(ctx context.Context, store *storage.Store, cases []Case, settings Settings) ([]Outcome, error) {
	folder, err := filepath.Abs(cmp.Or(settings.Folder, store.Path()+".slurm"))
	if err != nil {
		return nil, err
	}
	if len(settings.Command) == 0 {
		settings.Command = []string{"hjbdb", "sweep-task"}
	}
	s := &slurmSweep{Settings: settings, store: store, shared: sharedFolder(folder), named: map[string]*work{}}
	if s.sbatch, err = slurm.ParseOptions(settings.Options); err != nil {
		return nil, err
	}
	if err := s.resume(ctx, cases); err != nil {
		return nil, err
	}
	err = s.advance(ctx)
	s.withdrawDue()
	if err != nil {
		return nil, err
	}
	s.tidy(ctx)
	return s.outcomes(), nil
}

// resume finds the cases' work and its jobs, and collects what has ended.
func (s *slurmSweep) resume(ctx context.Context, cases []Case) error {
	onWait := func() { s.tell("waiting for the sbatch of an earlier call") }
	if err := slurm.Recover(ctx, string(s.shared), s.shared.recordJob, onWait); err != nil {
		return err
	}
	if err := s.plan(ctx, cases); err != nil {
		return err
	}
	if err := s.readQueue(ctx); err != nil {
		return err
	}
	return s.collect(ctx)
}

// advance submits and waits, as far as the settings allow.
func (s *slurmSweep) advance(ctx context.Context) error {
	if !s.NoSubmit {
		if err := s.schedule(ctx); err != nil {
			return err
		}
		if err := s.submitWave(ctx); err != nil {
			return err
		}
	}
	if s.NoWait {
		return nil
	}
	return s.wait(ctx)
}

func (s *slurmSweep) jobs() []slurm.Job { return jobsOf(slices.Concat(s.bases, s.runs)) }

// readQueue renews s.queue, or else leaves it as it is.
func (s *slurmSweep) readQueue(ctx context.Context) error {
	queue, err := slurm.ReadQueue(ctx, s.sbatch, s.jobs())
	if err == nil {
		s.queue = queue
	}
	return err
}

type slurmSweep struct {
	Settings
	store  *storage.Store
	shared sharedFolder
	sbatch slurm.Options
	queue  slurm.Queue
	// arrayLimit is the most tasks of an array, and fullAt the length of the queue when it last took no more.
	arrayLimit, fullAt int
	// cases has the work of each case; cases that mean the same share it.
	cases []*work
	// bases and runs hold each piece of work once, as named does by its name.
	bases, runs []*work
	named       map[string]*work
}

// work is a basis or a run that the sweep needs.
type work struct {
	name string
	Case
	plan Plan
	// basis is nil unless this is a reduced run.
	basis *work
	// job is the zero job unless a job has the work and has not been collected.
	job    slurm.Job
	stored bool
	// due tells that this call has yet to submit the work, and ordered that it has written its order.
	due, ordered bool
	// outcome is empty until the work is stored or has failed.
	outcome Outcome
}

func (s *slurmSweep) tell(format string, args ...any) {
	if s.Progress != nil {
		s.Progress(fmt.Sprintf(format, args...))
	}
}

// plan finds the work of each case, and the jobs that earlier calls gave it to.
func (s *slurmSweep) plan(ctx context.Context, cases []Case) (err error) {
	for _, c := range cases {
		plan, err := c.Plan(ctx)
		if err != nil {
			s.cases = append(s.cases, &work{outcome: Outcome{Err: err}})
			continue
		}
		run := s.need(&s.runs, work{name: workName(runKind, plan.Run), Case: c, plan: plan, stored: plan.Run.Stored})
		if plan.Basis.ID != "" {
			run.basis = s.need(&s.bases, work{name: workName(basisKind, plan.Basis), Case: c, plan: plan, stored: plan.Basis.Stored})
		}
		if run.stored {
			run.outcome = c.Recall(ctx)
		}
		s.cases = append(s.cases, run)
	}
	for _, w := range s.named {
		if w.stored {
			continue
		}
		if w.job, err = s.shared.job(w.name); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func workName(kind string, n Need) string {
	return fmt.Sprintf("%s%.8x", kind, sha256.Sum256([]byte(string(n.Settings)+n.ID)))
}

// need adds work to a list, unless the sweep has it already.
func (s *slurmSweep) need(list *[]*work, w work) *work {
	if s.named[w.name] == nil {
		s.named[w.name] = &w
		*list = append(*list, &w)
	}
	return s.named[w.name]
}

// collect settles the work whose jobs have left the queue.
func (s *slurmSweep) collect(ctx context.Context) error {
	// Listing the folder makes NFS drop what it remembers of files that were missing.
	_, _ = os.ReadDir(string(s.shared))
	for _, list := range [][]*work{s.bases, s.runs} {
		for _, w := range list {
			// A call that was killed as it submitted leaves results without a record of their jobs.
			orphan := w.job.ID == "" && !w.stored && !w.due && w.outcome.Err == nil && s.shared.holds(w.name+receiptFile)
			if ended := w.job.ID != "" && !s.queue.Holds(w.job); !ended && !orphan {
				continue
			}
			if err := s.settle(ctx, w); err != nil {
				return err
			}
			w.job = slurm.Job{}
		}
	}
	return nil
}

// settle merges a result into the store, or notes why there is none. Its error is the store's, and leaves the result to be collected later.
func (s *slurmSweep) settle(ctx context.Context, w *work) error {
	var r receipt
	if r, w.outcome.Err = s.shared.receipt(w.name); r.ID == "" {
		s.adopt(ctx, w)
		return nil
	}
	if err := s.shared.fetch(ctx, w.name, "", s.store); err != nil {
		return fmt.Errorf("collecting %q: %w; run the sweep again, after deleting %q if that result is lost",
			s.shared.path(w.name+storeFile), err, s.shared.path(w.name+receiptFile))
	}
	w.stored = true
	if strings.HasPrefix(w.name, basisKind) {
		return nil // queued runs still need its files
	}
	err := s.store.View(ctx, func(reader *storage.Reader) (err error) {
		w.outcome.Run, err = reader.Run(r.ID)
		return err
	})
	if err == nil {
		w.outcome.Report = r.Result
		s.shared.forget(w.name)
	}
	return err
}

// adopt takes a result from the store, if another call that waited for the same job has collected it.
func (s *slurmSweep) adopt(ctx context.Context, w *work) {
	plan, err := w.Plan(ctx)
	switch {
	case err != nil:
	case strings.HasPrefix(w.name, basisKind):
		w.stored = plan.Basis.Stored
	case plan.Run.Stored:
		w.stored = true
		w.outcome = w.Recall(ctx)
	}
}

// wait collects until no job is left, and submits further waves as the queue makes room.
// It asks less and less often, to spare the controller.
func (s *slurmSweep) wait(ctx context.Context) error {
	const (
		shortestPause = 500 * time.Millisecond
		longestPause  = 30 * time.Second
		patience      = 5
	)
	var said string
	failures := 0
	for pause := shortestPause; ; pause = min(pause*5/4, longestPause) {
		summary := s.summary()
		if summary == "" {
			return nil
		}
		if summary != said {
			s.tell("waiting for jobs: %s", summary)
			said = summary
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		if err := s.readQueue(ctx); err != nil {
			// A busy controller times out now and then.
			failures++
			if failures == patience {
				return fmt.Errorf("%w; the jobs go on, and the same sweep collects them later", err)
			}
			continue
		}
		failures = 0
		if err := s.collect(ctx); err != nil {
			return err
		}
		if s.countDue() > 0 && len(s.queue) < s.fullAt {
			if err := s.submitWave(ctx); err != nil {
				return err
			}
			pause = max(shortestPause, pause/2) // jobs end about as often as the queue is read
		}
	}
}

// summary tells what the sweep is waiting for. It is empty once that is nothing.
func (s *slurmSweep) summary() string {
	summary := s.queue.Summary(s.jobs())
	if due := s.countDue(); due > 0 {
		summary = strings.TrimPrefix(fmt.Sprintf("%s, %d to be submitted when the queue has room", summary, due), ", ")
	}
	return summary
}

func jobsOf(list []*work) (jobs []slurm.Job) {
	for _, w := range list {
		if w.job.ID != "" {
			jobs = append(jobs, w.job)
		}
	}
	return jobs
}

// tidy deletes the seeds and what is in the store, once no job of any sweep can need them. Failed work keeps its log.
func (s *slurmSweep) tidy(ctx context.Context) {
	entries, _ := os.ReadDir(string(s.shared)) // there is no folder if nothing was ever submitted
	var jobs []slurm.Job
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), orderFile); ok {
			job, err := s.shared.job(name)
			if err != nil || job.ID == "" {
				return // another call is submitting it
			}
			jobs = append(jobs, job)
		}
	}
	queue, err := slurm.ReadQueue(ctx, s.sbatch, jobs)
	if err != nil || slices.ContainsFunc(jobs, queue.Holds) {
		return
	}
	for _, w := range s.named {
		if w.stored {
			s.shared.forget(w.name)
		}
	}
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), storeFile); ok && seedName.MatchString(name) {
			s.shared.forget(name)
		}
	}
	if s.Folder == "" && len(entries) > 0 {
		_ = os.Remove(string(s.shared)) // fails unless it is empty
	}
}

func (s *slurmSweep) outcomes() []Outcome {
	outcomes := make([]Outcome, len(s.cases))
	for i, w := range s.cases {
		outcomes[i] = w.outcome
		outcomes[i].Job = w.job.ID
		if w.job.ID == "" && w.outcome.Run == nil && w.outcome.Err == nil {
			outcomes[i].Err = errors.New("it has not been submitted; run the sweep without --collect")
		}
	}
	return outcomes
}
