package query_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/datafile"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// exportedFile is the path of an export.
type exportedFile string

func exportAs(t *testing.T, store *storage.Store, ref, name string, options query.ExportOptions) exportedFile {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if _, err := query.Export(t.Context(), store, ref, path, options); err != nil {
		t.Fatal(err)
	}
	return exportedFile(path)
}

// matrix reads an array back, a vector as a column.
func (f exportedFile) matrix(t *testing.T, name string) *mat.Dense {
	t.Helper()
	a, err := datafile.Read(string(f) + ":" + name)
	if err != nil {
		t.Fatal(err)
	}
	rows := append(a.Shape, 1)[0]
	return mat.NewDense(rows, len(a.Dense)/rows, a.Dense)
}

func (f exportedFile) numbers(t *testing.T, name string) []float64 {
	t.Helper()
	return f.matrix(t, name).RawMatrix().Data
}

func (f exportedFile) text(t *testing.T) string {
	t.Helper()
	content, err := os.ReadFile(string(f))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func expectExported(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-7) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestExportedPathsFollowTheClosedForm(t *testing.T) {
	store := newStore(t)
	run := solve(t, store, nil, online.Options{Dt: dt, Keep: "path", Polish: true})
	if run.Polished.Cost > run.Cost-1e-4 {
		t.Fatalf("polishing left the cost at %v, so the two paths can't be told apart", run.Cost)
	}
	for name, prefix := range map[string]string{"run.npz": "", "RUN.MAT": "", "polished.npz": "polished_"} {
		file := exportAs(t, store, "latest", name, query.ExportOptions{})
		trajectory, y, cost := file.matrix(t, prefix+"trajectory"), []float64{1.5, 0.25, 0.5, 0.75, 1.5}, 0.0
		for level, u := range file.numbers(t, prefix+"control") {
			expectExported(t, "state", trajectory.RawRowView(level), y...)
			next, running := step(level, y, u)
			y, cost = next, cost+math.Exp(-0.3*dt*float64(level))*running
		}
		expectExported(t, "last state", trajectory.RawRowView(steps), y...)
		expectExported(t, "cost", file.numbers(t, prefix+"cost"), cost+math.Exp(-0.3)*energy(y))
		expectExported(t, "x1", file.numbers(t, "x1"), 0, 0.25, 0.5, 0.75, 1)
		table := exportAs(t, store, run.ID[:10], "run.csv", query.ExportOptions{})
		expectExported(t, "y_2", table.numbers(t, "y_2"), mat.Col(nil, 2, file.matrix(t, "trajectory"))...)
	}
}

func TestExportedTreeObeysTheDynamicsAndBellman(t *testing.T) {
	store := newStore(t)
	solve(t, store, nil, online.Options{Dt: dt, Prune: new(1e-9)})
	for _, name := range []string{"tree.npz", "tree.mat"} {
		file := exportAs(t, store, "latest", name, query.ExportOptions{Tree: true})
		var states mat.Dense
		states.Mul(file.matrix(t, "tree_states"), file.matrix(t, "basis").T())
		offset, start, links := file.numbers(t, "offset"), file.numbers(t, "node_start"), file.matrix(t, "tree_links")
		values, policy := file.numbers(t, "tree_values"), file.numbers(t, "tree_policy")
		state := func(row int) []float64 { return floats.AddTo(make([]float64, 5), offset, states.RawRowView(row)) }
		for level := range steps {
			for row := int(start[level]); row < int(start[level+1]); row++ {
				totals := make([]float64, len(controls))
				for choice, u := range controls {
					child := int(start[level+1] + links.At(row, choice))
					next, cost := step(level, state(row), u)
					expectExported(t, "child", state(child), next...)
					totals[choice] = cost + math.Exp(-0.3*dt)*values[child]
				}
				expectExported(t, "value", []float64{values[row], totals[int(policy[row])]}, floats.Min(totals), floats.Min(totals))
			}
		}
	}
}

func TestExportedOriginsLeadToTheirNodes(t *testing.T) {
	store := newStore(t)
	run := solve(t, store, nil, online.Options{Dt: dt, Full: true, Prune: new(0.03)})
	file := exportAs(t, store, "latest", "tree.npz", query.ExportOptions{Tree: true})
	start, links, origins := file.numbers(t, "node_start"), file.matrix(t, "tree_links"), file.matrix(t, "tree_origins")
	expectExported(t, "root", origins.RawRowView(0), -1, -1)
	for level := 1; level <= steps; level++ {
		for node := range run.Tree.LevelSizes[level] {
			origin := origins.RawRowView(int(start[level]) + node)
			expectExported(t, "link", []float64{links.At(int(start[level-1]+origin[0]), int(origin[1]))}, float64(node))
		}
	}
}

func TestExportedBasisDiagonalisesItsSnapshots(t *testing.T) {
	store := newStore(t)
	run := solve(t, store, nil, online.Options{Dt: dt})
	basis := exportAs(t, store, run.Basis, "basis.mat", query.ExportOptions{})
	snapshots := exportAs(t, store, run.ID, "snapshots.npz", query.ExportOptions{Snapshots: true})
	var coordinates mat.Dense
	coordinates.Mul(snapshots.matrix(t, "snapshots"), basis.matrix(t, "basis"))
	lengths := []float64{mat.Norm(coordinates.ColView(0), 2), mat.Norm(coordinates.ColView(1), 2)}
	expectExported(t, "singular values", basis.numbers(t, "singular_values"), lengths...)
	child := []float64{1.5, -0.5 / 1.5, -0.25 / 1.5, 0, 1.5} // (y + 0.5 u 1.5) / 1.5 at u = -1
	expectExported(t, "first child", snapshots.matrix(t, "snapshots").RawRowView(1), child...)
	table := exportAs(t, store, "latest", "basis.csv", query.ExportOptions{Modes: true})
	expectExported(t, "mode", table.numbers(t, "mode_1"), mat.Col(nil, 1, basis.matrix(t, "basis"))...)
}

// sharedRun stores a polished run whose nodes are numbered through the whole tree. Level 2 has no new node.
func sharedRun(t *testing.T, store *storage.Store) {
	t.Helper()
	run := *solve(t, store, nil, online.Options{Dt: 0.25, Full: true, Controls: 2})
	run.ID, run.Tree.MergeScope, run.Tree.Steps, run.Tree.LevelSizes = strings.Repeat("ab", 32), "all", 3, []int{1, 1, 1, 0}
	run.Path = storage.Path{Nodes: []int{0, 1, 2, 0}, Values: []float64{10, 21, 32, 40}, Choices: []int{1, 0, 1}}
	run.Polished = &storage.Polished{Controls: [][]float64{{0.5}, {-0.25}, {0.75}}, Cost: 1.25}
	var arrays storage.Arrays
	for level, links := range [][]uint32{{0, 1}, {2, 2}, {1, 0}} {
		arrays.AddUint32s(storage.Links, level, links)
		arrays.AddUint16s(storage.Policy, level, [][]uint16{{1}, {1, 0}, {0, 0, 1}}[level])
	}
	arrays.AddUint32s(storage.Origins, 1, []uint32{1})
	arrays.AddUint32s(storage.Origins, 2, []uint32{0})
	for level, values := range [][]float64{{10}, {20, 21}, {30, 31, 32}, {40, 41, 42}} {
		arrays.AddFloats(storage.Values, level, values)
	}
	if err := store.PutRun(t.Context(), &run, &arrays); err != nil {
		t.Fatal(err)
	}
}

func TestExportOfNodesSharedBetweenLevels(t *testing.T) {
	store := newStore(t)
	sharedRun(t, store)
	file := exportAs(t, store, "abab", "tree.npz", query.ExportOptions{Tree: true})
	for name, want := range map[string][]float64{
		"node_start": {0, 0, 0, 0}, "value_start": {0, 1, 3, 6, 9}, "tree_values": {10, 20, 21, 30, 31, 32, 40, 41, 42},
		"tree_policy": {1, 1, 0, 0, 0, 1}, "tree_links": {0, 1, 2, 2, 1, 0}, "tree_origins": {-1, -1, 0, 1, 1, 0},
		"polished_control": {0.5, -0.25, 0.75}, "polished_cost": {1.25},
	} {
		expectExported(t, name, file.numbers(t, name), want...)
	}
	const nodes = "level,node,value,policy,child_0,child_1,parent,choice\n0,0,10,1,0,1,-1,-1\n1,1,21,0,2,2,0,1\n2,2,32,1,1,0,1,0\n"
	if got := exportAs(t, store, "abab", "tree.csv", query.ExportOptions{Tree: true}).text(t); got != nodes {
		t.Error(got)
	}
	for name, want := range map[string]string{
		"run.csv":  "time,node,value,u,polished_u,y_0,y_1,y_2,y_3,y_4\n0,0,10,1,0.5,1.5,0.25,",
		"tree.dot": `n2 -> n0 [label="u = 1", color="#D55E00", penwidth=2.5, constraint=false]`,
	} {
		if got := exportAs(t, store, "abab", name, query.ExportOptions{}).text(t); !strings.Contains(got, want) {
			t.Error(got)
		}
	}
}

func TestFailedExportLeavesTheFileAlone(t *testing.T) {
	store := newStore(t)
	solve(t, store, nil, online.Options{Dt: dt, Full: true, Keep: "path"})
	old := exportAs(t, store, "latest", "run.json", query.ExportOptions{})
	before := old.text(t)
	for _, options := range []query.ExportOptions{{Tree: true}, {Modes: true}, {Snapshots: true}, {Array: "absent"}} {
		if _, err := query.Export(t.Context(), store, "latest", string(old), options); !errors.Is(err, usage.Err) {
			t.Errorf("%+v gave %v", options, err)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := query.Export(cancelled, store, "latest", string(old), query.ExportOptions{Array: "dt"}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled export gave %v", err)
	}
	if files, err := os.ReadDir(filepath.Dir(string(old))); err != nil || len(files) != 1 || old.text(t) != before {
		t.Errorf("the folder holds %v, %v, or the file changed", files, err)
	}
}
