package online

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"math"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/cluster"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Cluster says how a sweep uses Slurm.
type Cluster struct {
	// Command is run on a node with two more arguments, which it must hand to
	// RunSlurmTask. The default is `hjbdb sweep-task`, from the PATH.
	Command []string
	// Folder holds the tasks' inputs, logs and results, and every node must see it.
	// The default is the store's path followed by ".slurm".
	Folder string
	// Scratch is a folder local to each node, in which the node expands $VARIABLES.
	// The default is $SLURM_TMPDIR, else the temporary folder.
	Scratch string
	// Options go to sbatch for every task, such as "--partition=short" or "--mem=8G".
	// Those that a sweep can't honour, such as "--output" and "--quiet", are refused.
	Options []string
	// NoSubmit only collects what earlier calls submitted. NoWait leaves the jobs that have not ended.
	NoSubmit, NoWait bool
	// Progress, if set, is told what is submitted, and when the queue changes.
	Progress func(message string)
}

// SweepOnSlurm is Sweep on a cluster. It merges into the store what earlier calls left
// finished, submits the cases that are neither stored nor queued, and waits for them.
// Offline stages go first, then job arrays that depend on them, in waves if the cluster
// limits the queued jobs. Jobs outlive the context: the same call finds them again,
// and submits again only those that failed.
func SweepOnSlurm(ctx context.Context, store *storage.Store, p *problem.Problem, cases []Case, how Cluster) ([]Outcome, error) {
	if err := checkStore(ctx, store); err != nil {
		return nil, err
	}
	problems := &variants{base: p}
	clusterCases := make([]cluster.Case, len(cases))
	for i, c := range cases {
		if c.Options.Force || c.Options.Offline.Force {
			return nil, usage.Errorf("a sweep on Slurm can't replace stored results; leave --force out, and delete them with `hjbdb rm`")
		}
		clusterCases[i] = clusterCase{Case: c, store: store, problems: problems}
	}
	ended, err := cluster.Sweep(ctx, store, clusterCases, cluster.Settings(how))
	if err != nil {
		return nil, err
	}
	outcomes := make([]Outcome, len(ended))
	for i, o := range ended {
		outcomes[i] = fromCluster(o)
	}
	return outcomes, nil
}

// RunSlurmTask is the compute node's side of SweepOnSlurm. It takes the two arguments that
// follow Cluster.Command, works on a store in local scratch, and publishes what it computed.
func RunSlurmTask(ctx context.Context, folder, task string) error {
	return cluster.RunTask(ctx, folder, task, nodeWorker{})
}

// report returns a result without its record, which travels in a store.
func report(result Result) (json.RawMessage, error) {
	result.Run = nil
	return json.Marshal(result)
}

func fromCluster(o cluster.Outcome) Outcome {
	if o.Run == nil {
		return Outcome{Err: o.Err, Job: o.Job}
	}
	result := &Result{}
	if err := json.Unmarshal(o.Report, result); err != nil {
		return Outcome{Err: err}
	}
	result.Run = o.Run
	return Outcome{Result: result}
}

// clusterCase is a case as the login node sees it.
type clusterCase struct {
	Case
	store    *storage.Store
	problems *variants
}

func (c clusterCase) Problem() (*problem.Problem, error) { return c.problems.with(c.Set) }

func (c clusterCase) Register(ctx context.Context) error {
	p, err := c.Problem()
	if err != nil {
		return err
	}
	return record.Register(ctx, c.store, p)
}

func (c clusterCase) Plan(ctx context.Context) (cluster.Plan, error) {
	p, planned, err := c.problems.plan(ctx, c.store, c.Case)
	if err != nil {
		return cluster.Plan{}, err
	}
	var failures error
	encode := func(o Options) json.RawMessage {
		text, err := json.Marshal(o)
		failures = errors.Join(failures, err)
		return text
	}
	// Options such as Keep change what is stored of a run, but not its id.
	run := c.Options
	run.Resources = offline.Resources{}
	run.Offline.Resources = offline.Resources{}
	snapshots := run.Offline
	snapshots.Rank = 0
	snapshots.Energy = 0
	snapshots.Criterion = ""
	snapshots.DEIM = ""
	snapshots.DEIMRank = 0
	needs := cluster.Plan{
		Options:   encode(c.Options),
		Run:       cluster.Need{ID: planned.Run, Settings: encode(run), Stored: planned.RunStored},
		Basis:     cluster.Need{ID: planned.Basis, Settings: encode(Options{}), Stored: planned.BasisStored},
		Snapshots: p.DynamicsID() + string(encode(Options{Offline: snapshots})),
	}
	return needs, failures
}

func (c clusterCase) Recall(ctx context.Context) cluster.Outcome {
	p, err := c.Problem()
	if err != nil {
		return cluster.Outcome{Err: err}
	}
	result, err := Solve(ctx, c.store, p, c.Options)
	if err != nil {
		return cluster.Outcome{Err: err}
	}
	text, err := report(*result)
	if err != nil {
		return cluster.Outcome{Err: err}
	}
	return cluster.Outcome{Run: result.Run, Report: text}
}

// nodeWorker solves on a compute node.
type nodeWorker struct{}

func (nodeWorker) Basis(ctx context.Context, a cluster.Assignment) (string, error) {
	o, err := nodeOptions(a)
	if err != nil {
		return "", err
	}
	if err := o.chooseMethod(a.Problem); err != nil {
		return "", err
	}
	made, err := offline.Run(ctx, a.Store, a.Problem, o.Offline)
	if err != nil {
		return "", err
	}
	return made.Basis.ID, nil
}

func (nodeWorker) Run(ctx context.Context, a cluster.Assignment) (string, json.RawMessage, error) {
	o, err := nodeOptions(a)
	if err != nil {
		return "", nil, err
	}
	result, err := Solve(ctx, a.Store, a.Problem, o)
	if err != nil {
		return "", nil, err
	}
	text, err := report(*result)
	return result.Run.ID, text, err
}

// nodeOptions returns an order's options, within what Slurm gave the job.
func nodeOptions(a cluster.Assignment) (Options, error) {
	var o Options
	if err := json.Unmarshal(a.Options, &o); err != nil {
		return o, err
	}
	o.Threads = cmp.Or(o.Threads, a.Cores)
	budget.Enforce(o.MaxMemory)
	// A fifth of the memory is left free, as on a workstation.
	o.MaxMemory = cmp.Or(o.MaxMemory, a.Memory/5*4)
	// No later job could find a checkpoint in this one's scratch.
	o.CheckpointInterval = math.MaxInt64
	o.Offline.Resources = settings.Inherit(o.Offline.Resources, o.Resources)
	o.Offline.CheckpointInterval = o.CheckpointInterval
	return o, nil
}
