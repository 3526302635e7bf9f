package cluster

import (
	"os"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/cluster/slurm"
)

func TestJobWithoutReceiptIsExplainedBySlurmsLine(t *testing.T) {
	shared, job := sharedFolder(t.TempDir()), slurm.Job{ID: "6_0", Log: "slurm-6_0.log"}
	const stopped = "slurmstepd: error: *** JOB 6 CANCELLED DUE TO TIME LIMIT ***"
	if err := writeNote(shared.path("run"+jobFile), job); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(shared.path(job.Log), []byte("site banner\n"+stopped+"\nhjbdb: interrupted\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	if _, err := shared.receipt("run"); err == nil || !strings.HasSuffix(err.Error(), stopped) {
		t.Errorf("got %v", err)
	}
}
