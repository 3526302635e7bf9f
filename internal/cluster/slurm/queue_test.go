package slurm

import "testing"

func TestSummaryCountsOnlyOurJobsOnceEach(t *testing.T) {
	q := Queue{}
	q.parse("", "CLUSTER: east\n7_0|RUNNING|None\n8_0|PENDING|Dependency\n8_1|PENDING|Dependency\n9|RUNNING|None\n")
	ours := []Job{{ID: "7_0"}, {ID: "7_0"}, {ID: "7_1"}, {ID: "8_0"}, {ID: "8_1"}}
	if got := q.Summary(ours); got != "2 pending (Dependency), 1 running" {
		t.Error(got)
	}
	if got := q.Summary([]Job{{ID: "7_1"}, {ID: "7_0", Cluster: "west"}, {}}); got != "" {
		t.Errorf("jobs that have ended give %q", got)
	}
}
