package slurm

import (
	"cmp"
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

// logScript sends a command's output to the log of its last argument, in the folder that comes before the command.
const logScript = `logs=$1; shift; for task; do :; done; exec "$@" >"$logs/slurm-$task.log" 2>&1`

// ErrQueueFull tells that Slurm takes no more of the user's jobs until some have ended.
var ErrQueueFull = errors.New("the cluster's limit on queued jobs is reached")

// ErrUnanswered tells that sbatch ended without saying whether Slurm has accepted the jobs.
var ErrUnanswered = errors.New("the jobs may have been queued all the same; see squeue")

// Array describes tasks that run one command with the same resources.
type Array struct {
	// Name is shown in the queue.
	Name string
	// Command is run once for each of Tasks, which becomes its last argument. A task must be fit for a file name.
	Command, Tasks []string
	// Logs is the absolute path of the folder for the tasks' output.
	Logs string
	// After holds the jobs that must have ended first, whether they succeeded or not. They are on one cluster.
	After   []Job
	Options Options
	// Limit is what ArrayLimit returned. There are at most that many tasks, or one if it is 0.
	Limit int
}

// Job is a submitted task.
type Job struct {
	// ID is Slurm's name for it, such as 17_3.
	ID string
	// Log is the name of its output file in the array's Logs.
	Log string
	// Cluster is empty unless one was chosen.
	Cluster string `json:",omitempty"`
}

// Submit queues all the tasks or none. The end of the context doesn't stop it, and if the
// process ends before sbatch does, Recover finds the jobs.
func Submit(ctx context.Context, a Array, record Record) error {
	scriptFile, err := writeScript()
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(scriptFile) }() // sbatch has sent its text to the controller
	s := submission{Tasks: a.Tasks, Array: a.Limit > 0, LogsByTask: a.writesOwnLogs()}
	journal, err := createJournal(a.Logs, s)
	if err != nil {
		return err
	}
	defer func() { _ = journal.Close() }() // its content has been read back
	command := newCommand(context.WithoutCancel(ctx), "sbatch", a.arguments(scriptFile)...)
	command.Stdout = journal
	command.Stderr = journal
	shield(command)
	sbatchErr := command.Run()
	accepted, said, err := readJournal(journal, record)
	if err != nil {
		return err
	}
	_ = os.Remove(journal.Name()) // else Recover will
	if accepted {
		return nil
	}
	return refusal(sbatchErr, said)
}

func writeScript() (path string, err error) {
	file, err := os.CreateTemp("", "hjbdb-*.sh")
	if err != nil {
		return "", err
	}
	_, err = file.WriteString(script)
	return file.Name(), errors.Join(err, file.Close())
}

// writesOwnLogs tells whether the folder's name must be kept from Slurm, whose versions differ in how they read a backslash.
func (a Array) writesOwnLogs() bool { return strings.Contains(a.Logs, `\`) }

func logName(of string) string { return "slurm-" + of + ".log" }

func (a Array) arguments(scriptFile string) []string {
	o := a.Options
	args := append(slices.Clone(o.others), "--parsable", "--job-name="+cmp.Or(o.name, a.Name))
	jobPattern := "%j"
	if a.Limit > 0 {
		jobPattern = "%A_%a"
		args = append(args, fmt.Sprintf("--array=0-%d%s", len(a.Tasks)-1, o.throttle))
	}
	command := a.Command
	output := filepath.Join(strings.ReplaceAll(a.Logs, "%", "%%"), logName(jobPattern))
	if a.writesOwnLogs() {
		command = append([]string{"/bin/sh", "-c", logScript, "sh", a.Logs}, command...)
		output = "/dev/null"
	}
	args = append(args, "--output="+output)
	clusters := o.clusters
	if len(a.After) > 0 {
		clusters = cmp.Or(a.After[0].Cluster, clusters)
	}
	if clusters != "" {
		args = append(args, "--clusters="+clusters)
	}
	if dependency := a.dependency(); dependency != "" {
		args = append(args, "--dependency="+dependency)
	}
	return slices.Concat(args, []string{scriptFile, strconv.Itoa(len(command))}, command, a.Tasks)
}

// dependency joins the user's condition with the end of the whole arrays that a.After belong to.
func (a Array) dependency() string {
	theirs := a.Options.dependency
	if len(a.After) == 0 {
		return theirs
	}
	numbers := make([]string, len(a.After))
	for i, job := range a.After {
		numbers[i], _, _ = strings.Cut(job.ID, "_")
	}
	slices.Sort(numbers)
	ours := "afterany:" + strings.Join(slices.Compact(numbers), ":")
	// Slurm can't join a choice of conditions with another. The earlier jobs wait for it in our place.
	if theirs == "" || strings.Contains(theirs, "?") {
		return ours
	}
	return theirs + "," + ours
}

var (
	// Slurm gives one sentence for every broken policy, and most versions name the policy before it.
	anyPolicy   = regexp.MustCompile(`job submit limit`)
	namedPolicy = regexp.MustCompile(`\b(QOS|Assoc)(Max|Min|Grp)`)
	jobLimit    = regexp.MustCompile(`(Max|Grp)Submit|temporarily un`)
	badRequest  = regexp.MustCompile(`(?i)invalid|unrecognized option|configuration is not available`)
	lostAnswer  = regexp.MustCompile(`(?i)timed out|Zero Bytes were transmitted`)
)

// refusal explains why sbatch gave no job id.
func refusal(err error, said string) error {
	said = oneLine(said)
	exit, ran := errors.AsType[*exec.ExitError](err)
	switch {
	case err == nil:
		return fmt.Errorf("sbatch gave no job id, but %q; %w", said, ErrUnanswered)
	case jobLimit.MatchString(said), anyPolicy.MatchString(said) && !namedPolicy.MatchString(said):
		return fmt.Errorf("%w (%s)", ErrQueueFull, said)
	case badRequest.MatchString(said):
		return usage.Errorf("%s; `sinfo --long` shows what the cluster offers", said)
	case lostAnswer.MatchString(said), ran && !exit.Exited():
		return fmt.Errorf("%w; %w", failure("sbatch", err, said), ErrUnanswered)
	}
	return failure("sbatch", err, said)
}

// ArrayLimit returns the most tasks that an array may have on any of the chosen clusters.
// It is 0 where arrays are turned off.
func ArrayLimit(ctx context.Context, o Options) (int, error) {
	limit := largestArray
	for cluster := range strings.SplitSeq(o.clusters, ",") {
		if cluster == "all" {
			cluster = "" // scontrol asks only one, so the default stands for them
		}
		config, err := ask(ctx, "scontrol", cluster, "show", "config")
		if err != nil {
			return 0, err
		}
		limit = min(limit, arrayLimit(config))
	}
	return limit, nil
}

var arraySetting = regexp.MustCompile(`(?i)\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)`)

// arrayLimit reads the limit from the output of `scontrol show config`.
func arrayLimit(config string) int {
	limit := largestArray
	for _, match := range arraySetting.FindAllStringSubmatch(config, -1) {
		if n, err := strconv.Atoi(match[1]); err == nil {
			limit = min(limit, n)
		}
	}
	return limit
}
