package query_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
)

// cubic has unequal axes, two controls and a term for DEIM. The scripts in testdata state its equation again.
const cubic = `
name = '<script>=cmd() "ν" \N'
horizon = 0.3
[grid]
domain = [[0, 1], [0, 2]]
points = [3, 4]
[controls]
u = [-1, 1]
v = [0, 1]
[states.y]
initial = "x1 + x2/4"
rate = "u + v*x2 - y - y^3"
boundary = "neumann"
[cost]
running = "sum(y^2) + u^2"
final = "sum(y^2)"
`

func TestOtherProgramsLoadTheExports(t *testing.T) {
	if os.Getenv("HJBDB_EXTERNAL") != "1" {
		t.Skip("needs SciPy and Octave; set HJBDB_EXTERNAL=1")
	}
	store, folder := newStore(t), t.TempDir()
	p, err := problem.Parse("cubic.toml", []byte(cubic), nil)
	if err != nil {
		t.Fatal(err)
	}
	options := online.Options{Dt: 0.1, Controls: 2, Scheme: "explicit-euler", Prune: new(0.0), Offline: offline.Options{Dt: 0.1, Rank: 3}}
	if _, err := online.Solve(t.Context(), store, p, options); err != nil {
		t.Fatal(err)
	}
	for name, options := range map[string]query.ExportOptions{"run": {Tree: true}, "basis": {Modes: true}, "snapshots": {Snapshots: true}} {
		for _, format := range []string{".npz", ".mat", ".json", ".csv"} {
			if _, err := query.Export(t.Context(), store, "latest", filepath.Join(folder, name+format), options); err != nil {
				t.Fatal(err)
			}
		}
	}
	for _, command := range [][]string{
		{"/usr/bin/python3", "testdata/check_export.py", folder},
		{"octave", "--no-gui", "--quiet", "testdata/check_export.m", folder},
	} {
		output, err := exec.CommandContext(t.Context(), command[0], command[1:]...).CombinedOutput()
		if err != nil || !strings.Contains(string(output), "all agree") {
			t.Errorf("%s: %v\n%s", command[0], err, output)
		}
	}
}
