// Package slurm submits job arrays to Slurm and reads its queue, through sbatch, scontrol
// and squeue. It knows nothing of what the jobs compute.
package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// withheld are the starts of the variables that Slurm's commands don't get.
var withheld = []string{
	// The user's filters would hide our jobs.
	"SQUEUE_",
	// These would change how a submission is made, or where its errors go.
	"SBATCH_ARRAY_INX=", "SBATCH_ERROR=", "SBATCH_WAIT=",
	// A job that submits others would pass on what describes its own allocation.
	"SLURM_ARRAY_", "SLURM_CPU", "SLURM_GPU", "SLURM_JOB", "SLURM_MEM_", "SLURM_NNODES=", "SLURM_NODE",
	"SLURM_NPROCS=", "SLURM_NTASKS", "SLURM_STEP", "SLURM_TASK", "SLURM_TMPDIR=", "SLURM_TRES_",
}

func newCommand(ctx context.Context, name string, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, name, args...)
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return slices.ContainsFunc(withheld, func(start string) bool { return strings.HasPrefix(variable, start) })
	})
	return command
}

// ask runs scontrol or squeue for a cluster, or for the default one, and returns its output.
func ask(ctx context.Context, name, cluster string, args ...string) (string, error) {
	if cluster != "" {
		args = slices.Insert(args, 0, "--clusters="+cluster)
	}
	var complaint bytes.Buffer
	command := newCommand(ctx, name, args...)
	command.Stderr = &complaint
	out, err := command.Output()
	switch {
	case err == nil:
		return string(out), nil
	case ctx.Err() != nil:
		return "", ctx.Err()
	}
	return "", failure(name, err, complaint.String())
}

// failure explains a command that did not succeed.
func failure(name string, err error, complaint string) error {
	if errors.Is(err, exec.ErrNotFound) {
		return usage.Errorf("Slurm's %s is not on the PATH; run this on a login node of the cluster, or without --slurm", name)
	}
	return fmt.Errorf("%s failed (%w): %s", name, err, oneLine(complaint))
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
