package problem

import (
	"errors"
	"fmt"
	"strings"

	"github.com/hjbdb/hjbdb/internal/sparse"
)

const maxPoints = 1 << 24

// grid is a box with one kind of boundary. Without axes it is a single point.
type grid struct {
	axes     []axis
	size     int
	boundary string
}

type axis struct {
	low, h         float64
	points, stride int
}

func (a axis) index(point int) int { return point / a.stride % a.points }
func (a axis) edge(point int) bool { return a.index(point) == 0 || a.index(point) == a.points-1 }

func newGrid(domain [][]float64, points []int, boundary string) (*grid, error) {
	if len(domain) != len(points) || len(points) > 3 {
		return nil, errors.New("grid: give one range in domain and one count in points for each of 1 to 3 axes")
	}
	g := &grid{axes: make([]axis, len(points)), size: 1, boundary: boundary}
	for k := len(points) - 1; k >= 0; k-- {
		d, cells := domain[k], points[k]-1
		if len(d) != 2 || !finite(d...) || d[0] >= d[1] || points[k] < 3 || points[k] > maxPoints/g.size {
			return nil, fmt.Errorf("grid: x%d needs a range [low, high] and at least 3 points, with at most %d in all", k+1, maxPoints)
		}
		if boundary == "periodic" {
			cells++
		}
		g.axes[k] = axis{d[0], (d[1] - d[0]) / float64(cells), points[k], g.size}
		g.size *= points[k]
	}
	return g, nil
}

// boundaryOf reads a state's boundary: a kind, or { dirichlet = value }.
func boundaryOf(value any) (kind string, held float64, err error) {
	switch v := value.(type) {
	case string:
		if kind = strings.ToLower(v); kind == "dirichlet" || kind == "neumann" || kind == "periodic" {
			return kind, 0, nil
		}
	case map[string]any:
		if _, err := fmt.Sscan(fmt.Sprint(v["dirichlet"]), &held); err == nil && len(v) == 1 && finite(held) {
			return "dirichlet", held, nil
		}
	}
	return "", 0, errors.New(`boundary must be "dirichlet", "neumann", "periodic" or { dirichlet = VALUE }`)
}

// stencil returns the matrix with the weights on the previous, own and next point of an axis.
// A point past a Dirichlet edge is extrapolated, which makes the difference one-sided.
func (g *grid) stencil(a axis, weights [3]float64) *sparse.Matrix {
	var entries []sparse.Entry
	for point := range g.size {
		i := a.index(point)
		put := func(j int, w float64) {
			entries = append(entries, sparse.Entry{Row: int32(point), Col: int32(point + (j-i)*a.stride), Value: w})
		}
		for k, w := range weights {
			switch j := i + k - 1; {
			case j >= 0 && j < a.points || g.boundary == "periodic":
				put((j+a.points)%a.points, w)
			case g.boundary == "neumann":
				put(2*i-j, w)
			default:
				put(i, 2*w)
				put(2*i-j, -w)
			}
		}
	}
	return sparse.New(g.size, g.size, entries)
}

// weights returns the row that sums a field: plainly, or by the trapezoid rule.
func (g *grid) weights(trapezoid bool) *sparse.Matrix {
	entries := make([]sparse.Entry, g.size)
	for point := range entries {
		entries[point] = sparse.Entry{Col: int32(point), Value: 1}
		for _, a := range g.axes {
			if trapezoid && a.edge(point) && g.boundary != "periodic" {
				entries[point].Value *= a.h / 2
			} else if trapezoid {
				entries[point].Value *= a.h
			}
		}
	}
	return sparse.New(1, g.size, entries)
}
