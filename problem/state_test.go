package problem_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/problem"
)

// plate has 3 x 4 points at whole coordinates, and a field k from a file of that shape.
const plate = `horizon = 1
	grid = { domain = [[0, 2], [0, 3]], points = [3, 4] }
	controls.u = [0, 1]
	parameters.a = 10
	data.k = [[0, 1, 2, 3], [10, 11, 12, 13], [20, 21, 22, 23]]
	cost.running = 0
	states.y = { initial = "k", rate = "k*y" }
`

var counted = []float64{0, 1, 2, 3, 10, 11, 12, 13, 20, 21, 22, 23}

func TestReadStateTakesARowAColumnOrTheGrid(t *testing.T) {
	p := must(problem.Parse("plate.toml", []byte(plate), nil))
	folder := folderWith(t, "row", "0,1,2,3,10,11,12,13,20,21,22,23", "column", "0\n1\n2\n3\n10\n11\n12\n13\n20\n21\n22\n23\n",
		"grid", "0 1 2 3\n10 11 12 13\n20 21 22 23", "turned", "0 10 20\n1 11 21\n2 12 22\n3 13 23", "short", "1 2 3")
	for _, name := range []string{"row", "column", "grid"} {
		if got, err := p.ReadState(filepath.Join(folder, name)); err != nil || !slices.Equal(got, counted) {
			t.Errorf("%s: got %v and %v", name, got, err)
		}
	}
	for _, name := range []string{"turned", "short"} {
		_, err := p.ReadState(filepath.Join(folder, name))
		checkMistake(t, err, "3 x 4")
	}
}

func TestField(t *testing.T) {
	p := must(problem.Parse("plate.toml", []byte(plate+"states.z = { size = 2, initial = 0, rate = 0 }"), nil))
	zeros := make([]float64, 12)
	for text, want := range map[string][]float64{
		"y = a*x1 + x2": append(slices.Clone(counted), 0, 0), "z = [t, t == 2]; y = k;": append(slices.Clone(counted), 2, 1),
		"z=1": append(zeros, 1, 1), "t >= 1": slices.Repeat([]float64{1}, 14),
	} {
		if got, err := p.Field(text, 2); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v and %v", text, got, err)
		}
	}
	for text, advice := range map[string]string{"x1": "z has size 2", "v = 1": "y, z", "y = y": "uses a state", "y = 1/x1": "finite", "": "missing"} {
		_, err := p.Field(text, 0)
		checkMistake(t, err, advice)
	}
}
