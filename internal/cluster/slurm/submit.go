// Package slurm submits job arrays to Slurm and reads its queue, through sbatch, scontrol
// and squeue. It knows nothing of what the jobs compute, and imports only usage.
package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// script runs its leading arguments as a command, on the task that the array index
// picks from the rest. It is constant, so no user's text is ever read as shell code
// or as an #SBATCH line.
const script = `#!/bin/sh
# Arguments: the number of words in the command, those words, and the tasks.
words=$1
shift
position=0
for argument; do
	shift
	if [ "$position" -lt "$words" ] || [ "$position" -eq $((words + ${SLURM_ARRAY_TASK_ID:-0})) ]; then
		set -- "$@" "$argument"
	fi
	position=$((position + 1))
done
exec "$@"
`

// largestArray keeps sbatch's command line short on clusters that allow huge arrays.
const largestArray = 1000

// Array describes tasks that run one command with the same resources.
type Array struct {
	// Name is shown in the queue.
	Name string
	// Command is run once for each of Tasks, which becomes its last argument. A task must be fit for a file name.
	Command, Tasks []string
	// Logs is the absolute path of the folder for the tasks' output.
	Logs string
	// After holds the jobs that must have ended first, whether they succeeded or not.
	After []Job
	// Options go to sbatch as they are.
	Options []string
}

// Job is a submitted task.
type Job struct {
	// ID is Slurm's name for it, such as 17_3.
	ID string
	// Log is the name of its output file in the array's Logs.
	Log string
}

// Submit queues the tasks in as many arrays as the cluster's size limit demands. It
// returns a job for each task that was accepted, in their order, even with an error.
func Submit(ctx context.Context, a Array) (jobs []Job, err error) {
	if len(a.Tasks) == 0 {
		return nil, nil
	}
	config, err := call(ctx, "scontrol", "show", "config")
	if err != nil {
		return nil, err
	}
	limit := arrayLimit(config)
	if strings.Contains(a.Logs, `\`) {
		// A backslash turns off the patterns that give each task of an array its own log.
		limit = 0
	}
	scriptFile, err := writeScript()
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.Remove(scriptFile) }() // sbatch has sent its text to the controller
	for tasks := range slices.Chunk(a.Tasks, max(1, limit)) {
		if ctx.Err() != nil {
			return jobs, ctx.Err()
		}
		// Killing sbatch could leave a job in the queue whose id nobody knows.
		accepted, err := a.submit(context.WithoutCancel(ctx), scriptFile, tasks, limit > 0)
		if err != nil {
			return jobs, err
		}
		jobs = append(jobs, accepted...)
	}
	return jobs, nil
}

func writeScript() (path string, err error) {
	file, err := os.CreateTemp("", "hjbdb-*.sh")
	if err != nil {
		return "", err
	}
	_, err = file.WriteString(script)
	return file.Name(), errors.Join(err, file.Close())
}

var jobNumber = regexp.MustCompile(`(?m)^(\d+)(;.*)?$`)

// submit queues one array, or one plain job.
func (a Array) submit(ctx context.Context, scriptFile string, tasks []string, asArray bool) ([]Job, error) {
	args := append(slices.Clone(a.Options), "--parsable", "--job-name="+a.Name)
	if asArray {
		args = append(args, fmt.Sprintf("--array=0-%d", len(tasks)-1), "--output="+filepath.Join(literal(a.Logs), "slurm-%A_%a.log"))
	} else {
		args = append(args, "--output="+literal(filepath.Join(a.Logs, plainLog(tasks[0]))))
	}
	if len(a.After) > 0 {
		args = append(args, "--dependency="+afterAny(a.After))
	}
	out, err := call(ctx, "sbatch", slices.Concat(args, []string{scriptFile, strconv.Itoa(len(a.Command))}, a.Command, tasks)...)
	if err != nil {
		return nil, err
	}
	number := jobNumber.FindStringSubmatch(out)
	if number == nil {
		return nil, fmt.Errorf("sbatch gave no job id, but %q; see squeue for what it queued", out)
	}
	if !asArray {
		return []Job{{ID: number[1], Log: plainLog(tasks[0])}}, nil
	}
	jobs := make([]Job, len(tasks))
	for i := range jobs {
		id := fmt.Sprintf("%s_%d", number[1], i)
		jobs[i] = Job{ID: id, Log: "slurm-" + id + ".log"}
	}
	return jobs, nil
}

func plainLog(task string) string { return "slurm-" + task + ".log" }

// literal escapes a path for --output. Slurm expands % patterns in a path that has no
// backslash, and in one that has, it only drops the first backslash of each pair.
func literal(path string) string {
	if strings.Contains(path, `\`) {
		return strings.ReplaceAll(path, `\`, `\\`)
	}
	return strings.ReplaceAll(path, "%", "%%")
}

// afterAny returns the dependency on the whole arrays that the jobs belong to.
func afterAny(jobs []Job) string {
	numbers := make([]string, len(jobs))
	for i, job := range jobs {
		numbers[i], _, _ = strings.Cut(job.ID, "_")
	}
	slices.Sort(numbers)
	return "afterany:" + strings.Join(slices.Compact(numbers), ":")
}

var arraySetting = regexp.MustCompile(`(?i)\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)`)

// arrayLimit reads the most tasks of an array from `scontrol show config`. It is 0 where arrays are turned off.
func arrayLimit(config string) int {
	limit := largestArray
	for _, match := range arraySetting.FindAllStringSubmatch(config, -1) {
		if n, err := strconv.Atoi(match[1]); err == nil {
			limit = min(limit, n)
		}
	}
	return limit
}

var refusal = regexp.MustCompile(`(?i)invalid|unrecognized option|configuration is not available`)

// call runs one of Slurm's commands and returns its output.
func call(ctx context.Context, name string, args ...string) (string, error) {
	var complaint bytes.Buffer
	command := exec.CommandContext(ctx, name, args...)
	command.Stderr = &complaint
	// The user's filters would hide our jobs, and a job that submits others would pass its own index on.
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "SQUEUE_") || strings.HasPrefix(variable, "SLURM_ARRAY_")
	})
	out, err := command.Output()
	said := strings.Join(strings.Fields(complaint.String()), " ")
	switch {
	case err == nil:
		return string(out), nil
	case ctx.Err() != nil:
		return "", ctx.Err()
	case errors.Is(err, exec.ErrNotFound):
		return "", usage.Errorf("Slurm's %s is not on the PATH; run this on a login node of the cluster, or without --slurm", name)
	case name == "sbatch" && refusal.MatchString(said):
		return "", usage.Errorf("%s; `sinfo --long` shows what the cluster offers", said)
	}
	return "", fmt.Errorf("%s failed (%w): %s", name, err, said)
}
