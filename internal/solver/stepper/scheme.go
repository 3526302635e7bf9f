package stepper

import (
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// Scheme is a singly diagonally implicit Runge-Kutta method whose last stage is its result (Hairer and Wanner,
// Solving Ordinary Differential Equations II, section IV.6). With Y[0] = x, the stages i = 1, ..., s solve
//
//	Mass (Y[i] - x) = dt sum over j <= i of A[i][j] Rate(Y[j], u, t + C[j] dt),
//
// the next state is Y[s], and the step costs dt sum over j of Quadrature[j] Running(Y[j], u, t + C[j] dt), discounted to t.
//
// To add a scheme, append it to schemes in the init function of a new file.
type Scheme struct {
	Name string
	// A[i] has i+1 elements, and A[0] is empty. The last of each row is the same, and is 0 for an explicit scheme.
	A             [][]float64
	C, Quadrature []float64
}

var schemes = []*Scheme{
	{Name: "implicit-euler", A: [][]float64{{}, {0, 1}}, C: []float64{0, 1}, Quadrature: []float64{1, 0}},
	{Name: "explicit-euler", A: [][]float64{{}, {1, 0}}, C: []float64{0, 1}, Quadrature: []float64{1, 0}},
	{Name: "trapezoid", A: [][]float64{{}, {0.5, 0.5}}, C: []float64{0, 1}, Quadrature: []float64{0.5, 0.5}},
}

// SchemeNames lists the schemes that New takes, the default first.
func SchemeNames() []string {
	names := make([]string, len(schemes))
	for i, scheme := range schemes {
		names[i] = scheme.Name
	}
	return names
}

func schemeNamed(name string) (*Scheme, error) {
	names := SchemeNames()
	i := slices.Index(names, name)
	if i < 0 {
		last := len(names) - 1
		return nil, usage.Errorf("unknown scheme %q; use %s or %s", name, strings.Join(names[:last], ", "), names[last])
	}
	return schemes[i], nil
}

// lastStage returns s, the number of the stage that is the next state.
func (s *Scheme) lastStage() int { return len(s.C) - 1 }

// diagonal returns the weight of a stage's own rate in its equation.
func (s *Scheme) diagonal() float64 { return s.A[1][1] }

// feedsLater reports whether the rate at stage j is in the equation of a later stage.
func (s *Scheme) feedsLater(j int) bool {
	return slices.ContainsFunc(s.A[j+1:], func(row []float64) bool { return row[j] != 0 })
}
