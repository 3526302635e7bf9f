package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// awkward would run a command, split an argument or expand a pattern if it were read as anything but text.
const awkward = "a 'b' \"c\" $(touch ran) `touch ran` %j %% ;\n#SBATCH --hold"

// drift has y' = speed u, so that its least cost is (start - speed)^2 while speed <= start.
const drift = `
name = "it's $(touch ran)\n%j"
horizon = 1
parameters = { speed = 1, start = 2 }
controls = { u = [-1, 0] }
states.y = { initial = "start", rate = "speed*u" }
cost = { running = 0, final = "y^2" }
`

// clusterUser works in a folder of its own on the test cluster.
type clusterUser struct {
	*testing.T
	dir string
}

func startCluster(t *testing.T, settings ...string) {
	// Munge needs a folder that all may enter, which t.TempDir's is not.
	dir, err := os.MkdirTemp("", "slurm") //nolint:usetesting
	if err != nil {
		t.Fatal(err)
	}
	script, err := filepath.Abs("../../.ci/slurm")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if out, err := exec.Command(script, "stop", dir).CombinedOutput(); err != nil {
			t.Errorf("stopping Slurm: %v\n%s", err, out)
		} else if err := os.RemoveAll(dir); err != nil {
			t.Error(err)
		}
	})
	out, err := exec.Command(script, append([]string{"start", dir}, settings...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("starting Slurm: %v\n%s", err, out)
	}
	t.Logf("%s", out)
	t.Setenv("SLURM_CONF", filepath.Join(dir, "slurm.conf"))
	t.Setenv("HJBDB", "")
}

func newClusterUser(t *testing.T, folder string) clusterUser {
	u := clusterUser{t, filepath.Join(t.TempDir(), folder)}
	if err := os.MkdirAll(filepath.Join(u.dir, "scratch"), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(u.dir, "drift.toml"), []byte(drift), 0o666); err != nil {
		t.Fatal(err)
	}
	return u
}

// call runs a command, checks its exit status, and returns what it printed.
func (u clusterUser) call(status int, name string, args ...string) (stdout, stderr string) {
	u.Helper()
	var out, complaints bytes.Buffer
	command := exec.CommandContext(u.Context(), name, args...)
	command.Dir, command.Stdout, command.Stderr = u.dir, &out, &complaints
	if err := command.Run(); command.ProcessState.ExitCode() != status {
		u.Fatalf("%s %q: %v, want exit status %d\n%s", name, args, err, status, &complaints)
	}
	return out.String(), complaints.String()
}

// swept is what the tests read of a sweep's JSON.
type swept struct {
	Runs   []sweptRun
	Cases  []caseReport
	Failed int
}

type sweptRun struct {
	Run, Basis string
	Cost       float64
	Cached     bool
	Reached    bool
	Polished   *struct{ Cost float64 }
}

func (u clusterUser) sweep(status int, flags string, more ...string) (r swept) {
	u.Helper()
	stdout, _ := u.call(status, "hjbdb", slices.Concat([]string{"sweep", "drift.toml", "--slurm", "--json"}, strings.Fields(flags), more)...)
	if err := json.Unmarshal([]byte(stdout), &r); err != nil {
		u.Fatal(err)
	}
	return r
}

// jobs returns a line in this format for each task that Slurm has seen, ended ones included.
func (u clusterUser) jobs(format string) []string {
	stdout, _ := u.call(0, "squeue", "--noheader", "--array", "--states=all", "--sort=j", "--format="+format)
	return strings.FieldsFunc(stdout, func(r rune) bool { return r == '\n' })
}

func (u clusterUser) checkCosts(r swept, want ...float64) {
	u.Helper()
	if !slices.EqualFunc(r.Runs, want, func(run sweptRun, cost float64) bool { return math.Abs(run.Cost-cost) < 1e-9 }) {
		u.Errorf("got %+v, want the costs %v", r, want)
	}
}

func (u clusterUser) checkFiles(folder string, want ...string) {
	u.Helper()
	entries, err := os.ReadDir(filepath.Join(u.dir, folder))
	if err != nil || !slices.EqualFunc(entries, want, func(e os.DirEntry, name string) bool { return e.Name() == name }) {
		u.Errorf("%s holds %v (%v), want %q", folder, entries, err, want)
	}
}

func TestSweepOnRealSlurm(t *testing.T) {
	if os.Getenv("HJBDB_EXTERNAL") != "1" {
		t.Skip("needs Slurm; set HJBDB_EXTERNAL=1")
	}
	startCluster(t, "MaxArraySize=3")

	t.Run("order, limits and a second try", func(t *testing.T) {
		u := newClusterUser(t, awkward)
		const flags = "--vary speed=0.5,1.5 --vary controls=2,3 --partition other --time 7 --memory 300M --cores 2 --scratch scratch"
		// Held jobs stay in the queue to be looked at. A second call must not submit them again.
		queued := u.sweep(0, flags+" --no-wait --sbatch hold")
		u.sweep(0, flags+" --no-wait")
		const offline, solve = "hjbdb-offline other 7:00 300M 2 (null)", "hjbdb-solve other 7:00 300M 2 afterany:1_*(unfulfilled)"
		if got := u.jobs("%j %P %l %m %c %E"); !slices.Equal(got, []string{offline, offline, solve, solve, solve, solve}) {
			t.Fatalf("the queue holds %q", got)
		}
		u.call(0, "scancel", queued.Cases[1].Job)
		u.call(0, "scontrol", "release", "3,2,1")

		r := u.sweep(1, flags+" --collect")
		u.checkCosts(r, 2.25, 0.25, 0.25)
		if r.Failed != 1 || !strings.Contains(r.Cases[1].Error, "job "+queued.Cases[1].Job) {
			t.Errorf("got %+v", r.Cases)
		}
		before := len(u.jobs("%i"))
		u.checkCosts(u.sweep(0, flags), 2.25, 2.25, 0.25, 0.25)
		if added := len(u.jobs("%i")) - before; added != 1 {
			t.Errorf("%d tasks were submitted for one failed case", added)
		}
		u.call(0, "hjbdb", "query", "value", r.Runs[2].Run, "--level", "3")
		u.checkFiles(".", "drift.toml", "hjbdb.db", "scratch")
		u.checkFiles("scratch")
	})

	t.Run("a failed offline stage, in a folder with a backslash", func(t *testing.T) {
		u := newClusterUser(t, "plain")
		r := u.sweep(1, "--set start=0 --vary speed=0,1", "--slurm-dir", `back\slash `+awkward)
		u.checkCosts(r, 0)
		if !strings.Contains(r.Cases[0].Error, "its offline stage failed: every snapshot is zero") {
			t.Errorf("got %+v", r.Cases)
		}
		u.checkFiles(".", `back\slash `+awkward, "drift.toml", "hjbdb.db", "scratch")
	})

	t.Run("the user's own options", func(t *testing.T) {
		u := newClusterUser(t, "plain")
		first, _ := u.call(0, "sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true")
		first = strings.TrimSpace(first)
		flags := "--vary speed=0.5,1 --sbatch job-name=mine --sbatch array=%1 --sbatch dependency=afterok:" + first
		u.sweep(0, flags+" --no-wait")
		queued, _ := u.call(0, "squeue", "--noheader", "--name=mine", "--format=%K %E")
		if strings.Count(queued, "0-1%1 afterok:"+first) != 2 || strings.Count(queued, ",afterany:") != 1 {
			t.Errorf("the queue holds %q", queued)
		}
		u.call(0, "scontrol", "release", first)
		u.checkCosts(u.sweep(0, flags), 2.25, 1)
	})

	t.Run("from inside a larger allocation", func(t *testing.T) {
		u := newClusterUser(t, "plain")
		const sweep = "hjbdb sweep heat --full --prune 0 --vary controls=41 --slurm --sbatch mem-per-cpu=20M"
		u.call(1, "sbatch", "--wait", "--mem=1000M", "--output=outer.log", "--wrap="+sweep)
		// The task may take 80% of 20 MiB, and its tree needs more.
		if log, _ := u.call(0, "cat", "outer.log"); !strings.Contains(log, "16.78 MB") {
			t.Error(log)
		}
	})

	t.Run("a task that can't start its work", func(t *testing.T) {
		u := newClusterUser(t, "100%")
		r := u.sweep(1, "--full --vary speed=1 --scratch missing")
		if !strings.Contains(r.Cases[0].Error, "no local scratch space") {
			t.Errorf("the log is not quoted in %+v", r.Cases)
		}
	})

	t.Run("a refused submission", func(t *testing.T) {
		u := newClusterUser(t, "plain")
		_, stderr := u.call(2, "hjbdb", "sweep", "drift.toml", "--vary", "speed=1", "--slurm", "--partition", "$(touch ran)")
		if !strings.Contains(stderr, "invalid partition specified: $(touch ran)") {
			t.Error(stderr)
		}
	})
}
