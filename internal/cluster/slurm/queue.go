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

// Queue gives the state of each job that has not ended, such as "running" or "pending (Priority)".
type Queue map[place]string

// place names a job. Each cluster numbers its own.
type place struct{ cluster, id string }

func (j Job) place() place { return place{j.Cluster, j.ID} }

// ReadQueue returns the user's jobs on the clusters that these jobs went to, and on the
// default one. Unless a cluster was chosen, it needs no accounting database.
func ReadQueue(ctx context.Context, o Options, jobs []Job) (Queue, error) {
	// A job that names no cluster is on the default one, or is from a release that did not note the choice.
	sources := map[string][]string{"": slices.Compact([]string{"", o.clusters})}
	for _, job := range jobs {
		if job.Cluster != "" {
			sources[job.Cluster] = []string{job.Cluster}
		}
	}
	q := Queue{}
	answers := map[string]string{}
	for cluster, names := range sources {
		for _, name := range names {
			if _, asked := answers[name]; !asked {
				out, err := ask(ctx, "squeue", name, "--noheader", "--array", "--all", "--user="+strconv.Itoa(os.Getuid()), "--format=%i|%T|%r")
				if err != nil {
					return nil, err
				}
				answers[name] = out
			}
			q.parse(cluster, answers[name])
		}
	}
	return q, nil
}

func (q Queue) parse(cluster, text string) {
	for line := range strings.Lines(text) {
		fields := strings.SplitN(strings.TrimSpace(line), "|", 3)
		if len(fields) < 3 {
			continue
		}
		state := strings.ToLower(fields[1])
		reason := fields[2]
		if state == "pending" && reason != "None" {
			state += " (" + reason + ")"
		}
		q[place{cluster, fields[0]}] = state
	}
}

// Add enters a job that was just submitted.
func (q Queue) Add(job Job) { q[job.place()] = "submitted" }

// Holds reports whether the job has not ended.
func (q Queue) Holds(job Job) bool { return q[job.place()] != "" }

// Summary counts these jobs by state, as in "2 pending (Dependency), 1 running". It is empty once all have ended.
func (q Queue) Summary(jobs []Job) string {
	counts, seen := map[string]int{}, map[Job]bool{}
	for _, job := range jobs {
		if q.Holds(job) && !seen[job] {
			counts[q[job.place()]]++
		}
		seen[job] = true
	}
	var parts []string
	for _, state := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[state], state))
	}
	return strings.Join(parts, ", ")
}
