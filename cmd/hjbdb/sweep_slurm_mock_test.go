//go:build unix

package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// These stand-ins have what one node without an accounting database can't: a limit on queued
// jobs, and a second cluster. A cluster's queue is a folder with a script for each task.
// squeue runs the first of them, unless the file "hold" exists.
var mockSlurm = map[string]string{
	"scontrol": `echo 'MaxArraySize = 1000'`,
	"sbatch": `
cluster=$SBATCH_CLUSTERS
while [ "${1#--}" != "$1" ]; do
	case $1 in
	--array=*) last=${1#*0-} ;;
	--clusters=*) cluster=${1#*=} ;;
	esac
	shift
done
queue=queue-${cluster:-local}
mkdir -p "$queue"
if [ $(($(ls "$queue" | wc -l) + last + 1)) -gt "${LIMIT:-1000}" ]; then
	echo 'sbatch: error: AssocMaxSubmitJobLimit' >&2
	exit 1
fi
echo >>calls
job=$((100 + $(grep -c '' calls)))
cp "$1" script
shift
for index in $(seq 0 "$last"); do
	echo "SLURM_ARRAY_TASK_ID=$index sh script $*" >"$queue/${job}_$index"
	echo >>tasks
done
while [ -e slow ]; do touch waiting; sleep 0.05; done
echo "$job${cluster:+;$cluster}"`,
	"squeue": `
queue=queue-local
case $1 in --clusters=*) queue=queue-${1#*=} ;; esac
mkdir -p "$queue"
first=$(ls "$queue" | head -n 1)
if [ -n "$first" ] && [ ! -e hold ]; then
	sh "$queue/$first" >&2
	rm "$queue/$first"
fi
ls "$queue" | sed 's/$/|PENDING|Priority/'`,
}

func newMockUser(t *testing.T) clusterUser {
	programs := t.TempDir()
	for name, script := range mockSlurm {
		if err := os.WriteFile(filepath.Join(programs, name), []byte("#!/bin/sh\n"+script+"\n"), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", programs+":"+os.Getenv("PATH"))
	for _, name := range []string{"HJBDB", "SBATCH_CLUSTERS", "SLURM_CLUSTERS"} {
		t.Setenv(name, "")
	}
	return newClusterUser(t, "mock")
}

func (u clusterUser) checkTasks(want int) {
	u.Helper()
	if tasks, err := os.ReadFile(filepath.Join(u.dir, "tasks")); err != nil || len(tasks) != want {
		u.Errorf("%d tasks were accepted, want %d; %v", len(tasks), want, err)
	}
	if _, err := os.Stat(filepath.Join(u.dir, "hjbdb.db.slurm")); err == nil {
		u.Error("the shared folder is still there")
	}
}

func TestSweepSubmitsInWavesUnderALimitOnJobs(t *testing.T) {
	u := newMockUser(t)
	const flags = "--vary speed=0.5,1,1.5 --dt 0.5"
	t.Setenv("LIMIT", "0")
	if _, stderr := u.call(1, "hjbdb", strings.Fields("sweep drift.toml --slurm "+flags)...); !strings.Contains(stderr, "you have no job in the queue") {
		t.Error(stderr)
	}
	t.Setenv("LIMIT", "2")
	if r := u.sweep(1, flags+" --no-wait"); !strings.Contains(r.Cases[2].Error, "limit on queued jobs") {
		t.Errorf("got %+v", r.Cases)
	}
	u.checkCosts(u.sweep(0, flags), 2.25, 1, 0.25)
	u.checkTasks(6)
}

func TestSweepOverTheAccuracy(t *testing.T) {
	u := newMockUser(t)
	const flags = "--set speed=0.5 --vary accuracy=1e-2,1e-4"
	for range 2 {
		r := u.sweep(0, flags)
		if len(r.Runs) != 2 || !r.Runs[0].Reached || math.Abs(r.Runs[1].Cost-2.25) > 2.25e-4 {
			t.Errorf("got %+v", r)
		}
	}
	u.checkTasks(2)
}

func TestACaseWhoseBasisFailedInAnEarlierWaveIsNotSubmitted(t *testing.T) {
	u := newMockUser(t)
	t.Setenv("LIMIT", "1")
	r := u.sweep(1, "--set start=0 --vary speed=0")
	tasks, _ := u.call(0, "cat", "tasks")
	if !strings.Contains(r.Cases[0].Error, "its offline stage failed: every snapshot is zero") || len(tasks) != 1 {
		t.Errorf("got %+v, from %d tasks", r.Cases, len(tasks))
	}
}

func TestSweepReadsTheQueueOfTheClusterThatHasItsJobs(t *testing.T) {
	u := newMockUser(t)
	const flags = "--full --vary speed=0.5,1 --dt 0.5"
	u.call(0, "touch", "hold")
	t.Setenv("SBATCH_CLUSTERS", "east")
	u.sweep(0, flags+" --no-wait")
	t.Setenv("SBATCH_CLUSTERS", "")
	if r := u.sweep(0, flags+" --no-wait"); r.Cases[1].Job != "101_1" {
		t.Errorf("got %+v", r.Cases)
	}
	u.call(0, "rm", "hold")
	u.checkCosts(u.sweep(0, flags), 2.25, 1)
	u.checkTasks(2)
}

func TestJobsAcceptedDuringCtrlCAreFoundAgain(t *testing.T) {
	u := newMockUser(t)
	const flags = "--full --vary speed=0.5,1 --dt 0.5"
	u.call(0, "touch", "slow")
	command := exec.CommandContext(t.Context(), "hjbdb", strings.Fields("sweep drift.toml --slurm "+flags)...)
	command.Dir = u.dir
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(filepath.Join(u.dir, "waiting")); err == nil {
			break
		}
	}
	// A terminal signals the whole group.
	if err := syscall.Kill(-command.Process.Pid, syscall.SIGINT); err != nil {
		t.Error(err)
	}
	if err := command.Wait(); command.ProcessState.ExitCode() != 130 {
		t.Errorf("the sweep ended with %v", err)
	}
	u.call(0, "rm", "slow")
	u.checkCosts(u.sweep(0, flags), 2.25, 1)
	u.checkTasks(2)
}
