// Package grid holds the matrices of finite differences on a box: quadrature, the extension of a
// field to ghost points beyond the edges, and stencils on the extended field. A field's first
// axis is its slowest. The package imports only sparse.
package grid

// MaxAxes is the highest dimension of a grid.
const MaxAxes = 3

// Axis is one direction of a grid. A periodic one has no point at High.
type Axis struct {
	Low, High float64
	Points    int
	Periodic  bool
	// Curvature is 1 if the axis is the radius of a cylinder, 2 if that of a sphere, and else 0.
	Curvature int
}

func (a Axis) cells() float64 {
	if a.Periodic {
		return float64(a.Points)
	}
	return float64(a.Points - 1)
}

// Spacing returns the distance between neighbours.
func (a Axis) Spacing() float64 { return (a.High - a.Low) / a.cells() }

// at returns the place of point i. Dividing last makes the fourth of 11 points on [0, 1] equal to 0.3,
// as a comparison expects; the conversions forbid fused operations, which differ between processors.
func (a Axis) at(i int) float64 {
	right := float64(i)
	return (float64(a.Low*(a.cells()-right)) + float64(a.High*right)) / a.cells()
}

// Grid is a box of points. Without axes it is a single point.
type Grid []Axis

// Shape returns the number of points of each axis.
func (g Grid) Shape() []int { return g.padded(Margin{}) }

// Size returns the number of points.
func (g Grid) Size() int { return volume(g.Shape()) }

func volume(shape []int) int {
	size := 1
	for _, n := range shape {
		size *= n
	}
	return size
}

// each visits the points of a box in order, with their indices.
func each(shape []int, visit func(point int, index [MaxAxes]int)) {
	var index [MaxAxes]int
	for point := range volume(shape) {
		visit(point, index)
		for k := len(shape) - 1; k >= 0; k-- {
			if index[k]++; index[k] < shape[k] {
				break
			}
			index[k] = 0
		}
	}
}

// Coordinates returns every point's place along an axis.
func (g Grid) Coordinates(axis int) []float64 {
	x := make([]float64, g.Size())
	each(g.Shape(), func(point int, index [MaxAxes]int) { x[point] = g[axis].at(index[axis]) })
	return x
}

// Edge lists the points on the low (0) or high (1) side of an axis.
func (g Grid) Edge(axis, side int) []int32 {
	var points []int32
	each(g.Shape(), func(point int, index [MaxAxes]int) {
		if index[axis] == side*(g[axis].Points-1) {
			points = append(points, int32(point))
		}
	})
	return points
}
