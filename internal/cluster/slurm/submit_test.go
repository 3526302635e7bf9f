package slurm

import (
	"errors"
	"os/exec"
	"runtime"
	"testing"

	"github.com/hjbdb/hjbdb/internal/usage"
)

func TestScriptPicksItsTaskAndKeepsTextAsText(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("there is no sh")
	}
	const text = "a 'b' \"c\" $(echo d) `echo e` * %j \\\r\n#SBATCH --x"
	for index, task := range map[string]string{"": "first", "0": "first", "1": "second task", "2": "third"} {
		command := exec.Command("sh", "-c", script, "job", "4", "printf", "<%s>", text, "", "first", "second task", "third")
		command.Env = append(command.Environ(), "SLURM_ARRAY_TASK_ID="+index)
		if out, err := command.CombinedOutput(); err != nil || string(out) != "<"+text+"><><"+task+">" {
			t.Errorf("index %q gives %q, %v", index, out, err)
		}
	}
}

func TestArrayLimitIsTheLeastOfTheSettings(t *testing.T) {
	for config, want := range map[string]int{
		"MaxArraySize            = 3\nMaxJobCount = 2":                              3,
		"MaxArraySize = 1001\nSchedulerParameters = bf_continue,max_array_tasks=50": 50,
		"MaxArraySize = 4000001":                                                    largestArray,
		"MaxArraySize = 0":                                                          0,
	} {
		if got := arrayLimit(config); got != want {
			t.Errorf("%q gives %d, want %d", config, got, want)
		}
	}
}

func TestDependencyNamesEachArrayOnce(t *testing.T) {
	if got := afterAny([]Job{{ID: "7_0"}, {ID: "9"}, {ID: "7_1"}}); got != "afterany:7:9" {
		t.Error(got)
	}
}

func TestMissingSlurmIsBadUsage(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if _, err := Submit(t.Context(), Array{Tasks: []string{"a"}}); !errors.Is(err, usage.Err) {
		t.Errorf("got %v", err)
	}
}
