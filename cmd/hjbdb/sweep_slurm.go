package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/storage"
)

const sweepTaskName = "sweep-task"

// sweepTaskCommand is what the jobs of a sweep run. Users never type it.
func sweepTaskCommand() *cli.Command {
	return &cli.Command{
		Name:      sweepTaskName,
		Usage:     "carry out one task of a sweep on a Slurm node",
		ArgsUsage: "FOLDER TASK",
		Hidden:    true,
		Action: func(c *cli.Context) error {
			return online.RunSlurmTask(c.Context, c.Args().Get(0), c.Args().Get(1))
		},
	}
}

// slurmSettings holds what the flags of a sweep say of the cluster.
type slurmSettings struct {
	on      bool
	cluster online.Cluster
}

func (s *slurmSettings) flags() []cli.Flag {
	return []cli.Flag{
		toggle("slurm", "submit the cases to Slurm, wait for them, and merge their results", &s.on),
		s.passOn("partition", "Slurm's `PARTITION` for each task", "--partition="),
		s.passOn("time", "Slurm's time `LIMIT` for each task, such as 30 (minutes) or 2:00:00", "--time="),
		s.passOn("memory", "Slurm's memory `SIZE` for each task, such as 8G", "--mem="),
		repeated("cores", "ask Slurm for `N` cores for each task", &s.cluster.Options, func(text string) (string, error) {
			cores, err := parse.AtLeast(1)(text)
			return fmt.Sprint("--cpus-per-task=", cores), err
		}),
		s.passOn("sbatch", "another long `OPTION` of sbatch, such as account=lab; may be repeated", "--"),
		option("slurm-dir", "`FOLDER` that the nodes share, for inputs, logs and results (default: the store's path + .slurm)", &s.cluster.Folder, parse.NonEmpty),
		option("scratch", "`FOLDER` local to each node (default: $SLURM_TMPDIR, else $TMPDIR)", &s.cluster.Scratch, parse.NonEmpty),
		toggle("no-wait", "leave the jobs in the queue; the same command collects them later", &s.cluster.NoWait),
		toggle("collect", "only merge and report the jobs of earlier calls, and submit none", &s.cluster.NoSubmit),
	}
}

// passOn returns a flag whose text goes to sbatch after the prefix, for Slurm to check.
func (s *slurmSettings) passOn(name, help, prefix string) cli.Flag {
	return repeated(name, help, &s.cluster.Options, func(text string) (string, error) {
		text, err := parse.NonEmpty(strings.TrimPrefix(text, "--"))
		return prefix + text, err
	})
}

// check refuses Slurm's flags without --slurm, lest a big sweep run on the login node.
func (s *slurmSettings) check(c *cli.Context) error {
	for _, flag := range s.flags()[1:] {
		if name := flag.Names()[0]; c.IsSet(name) && !s.on {
			return usage.Errorf("--%s is for a sweep on a cluster; add --slurm, or leave it out", name)
		}
	}
	return nil
}

func (w *sweep) runOnSlurm(ctx context.Context, store *storage.Store) ([]online.Outcome, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cluster := w.slurm.cluster
	cluster.Command = []string{program, sweepTaskName}
	cluster.Progress = func(message string) { fmt.Fprintln(w.stderr, message) }
	outcomes, err := online.SweepOnSlurm(ctx, store, w.problem, w.cases, cluster)
	for i, o := range outcomes {
		w.announce(i, o)
	}
	if ctx.Err() != nil || slices.ContainsFunc(outcomes, func(o online.Outcome) bool { return o.Job != "" }) {
		fmt.Fprintln(w.stderr, "the jobs go on; the same command collects them, and scancel stops them")
	}
	return outcomes, err
}
