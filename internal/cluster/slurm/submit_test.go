package slurm

import (
	"errors"
	"io"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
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

func TestTheUsersOptionsAreJoinedWithOurs(t *testing.T) {
	t.Setenv("SBATCH_CLUSTERS", "")
	t.Setenv("SLURM_CLUSTERS", "")
	after := []Job{{ID: "7_0"}, {ID: "9"}, {ID: "7_1"}}
	for words, want := range map[string]string{
		"--mem=1G":                                    "--mem=1G --parsable --job-name=ours --array=0-1 --output=L/slurm-%A_%a.log --dependency=afterany:7:9",
		"--dep=afterok:3 --array=%2 -J mine":          "--parsable --job-name=mine --array=0-1%2 --output=L/slurm-%A_%a.log --dependency=afterok:3,afterany:7:9",
		"-Meast --wait-all-nodes=1 -dafter:1?after:2": "--wait-all-nodes=1 --parsable --job-name=ours --array=0-1 --output=L/slurm-%A_%a.log --clusters=east --dependency=afterany:7:9",
	} {
		o, err := ParseOptions(strings.Fields(words))
		a := Array{Name: "ours", Command: []string{"run"}, Tasks: []string{"a", "b"}, Logs: "L", After: after, Options: o, Limit: 5}
		if got := filepath.ToSlash(strings.Join(a.arguments("script"), " ")); err != nil || got != want+" script 1 run a b" {
			t.Errorf("%s gives %s, %v", words, got, err)
		}
	}
	for _, word := range []string{"--array=0-9%2", "--error=e.log", "--out=o.log", "-oo.log", "--quiet", "--wait", "--test-only", "--wrap=ls", "--job-name"} {
		if _, err := ParseOptions([]string{word}); !errors.Is(err, usage.Err) {
			t.Errorf("%s gives %v", word, err)
		}
	}
}

func TestOnlyALimitOnJobsIsWaitedOut(t *testing.T) {
	const policy = "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
	for said, want := range map[string]bool{
		"sbatch: error: AssocMaxSubmitJobLimit\n" + policy:      true,
		"sbatch: error: QOSMaxSubmitJobPerUserLimit\n" + policy: true,
		policy: true,
		"sbatch: error: QOSMaxWallDurationPerJobLimit\n" + policy: false,
		"sbatch: error: invalid partition specified: x":           false,
	} {
		if err := refusal(io.EOF, said); errors.Is(err, ErrQueueFull) != want {
			t.Errorf("%q gives %v", said, err)
		}
	}
}

func TestMissingSlurmIsBadUsage(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if err := Submit(t.Context(), Array{Tasks: []string{"a"}, Logs: t.TempDir()}, nil); !errors.Is(err, usage.Err) {
		t.Errorf("got %v", err)
	}
}
