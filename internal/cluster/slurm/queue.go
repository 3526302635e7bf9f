package slurm

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
)

// Queue gives the state of each job that has not ended, such as "running" or "pending (Priority)", by its id.
type Queue map[string]string

// ReadQueue returns the user's jobs. It needs no accounting database.
func ReadQueue(ctx context.Context) (Queue, error) {
	out, err := call(ctx, "squeue", "--noheader", "--array", "--all", "--user="+strconv.Itoa(os.Getuid()), "--format=%i|%T|%r")
	return parseQueue(out), err
}

func parseQueue(text string) Queue {
	q := Queue{}
	for line := range strings.Lines(text) {
		fields := strings.SplitN(strings.TrimSpace(line), "|", 3)
		if len(fields) < 3 {
			continue
		}
		id, state, reason := fields[0], strings.ToLower(fields[1]), fields[2]
		if state == "pending" && reason != "None" {
			state += " (" + reason + ")"
		}
		q[id] = state
	}
	return q
}

// Holds reports whether the job has not ended.
func (q Queue) Holds(job Job) bool { return q[job.ID] != "" }

// Summary counts these jobs by state, as in "2 pending (Dependency), 1 running". It is empty once all have ended.
func (q Queue) Summary(jobs []Job) string {
	counts, seen := map[string]int{}, map[Job]bool{}
	for _, job := range jobs {
		if q.Holds(job) && !seen[job] {
			counts[q[job.ID]]++
		}
		seen[job] = true
	}
	var parts []string
	for _, state := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[state], state))
	}
	return strings.Join(parts, ", ")
}
