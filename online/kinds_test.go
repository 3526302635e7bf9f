package online_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
)

type vec = []float64

// byHand is a problem written out point by point, to be searched without any code of hjbdb.
// A Dirichlet point is an element whose rate is 0.
type byHand struct {
	initial  vec
	controls []vec
	mass     *mat.Dense
	discount float64
	rate     func(y, u vec, t float64) vec
	running  func(y, u vec, t float64) float64
	final    func(y vec) float64
}

const kindSteps, kindDt = 3, 0.2

// step solves Mass (z - y) = dt rate(z) by Newton's method, with differences for the Jacobian.
func (h byHand) step(y, u vec, t float64) vec {
	n, z := len(y), slices.Clone(y)
	residual := func(r, z vec) {
		floats.SubTo(r, z, y)
		if h.mass != nil {
			mat.NewVecDense(n, r).MulVec(h.mass, mat.NewVecDense(n, slices.Clone(r)))
		}
		floats.AddScaled(r, -kindDt, h.rate(z, u, t+kindDt))
	}
	jacobian, r := mat.NewDense(n, n, nil), make(vec, n)
	for range 50 {
		if residual(r, z); floats.Norm(r, 2) < 1e-11 {
			return z
		}
		fd.Jacobian(jacobian, residual, z, nil)
		var change mat.VecDense
		if err := change.SolveVec(jacobian, mat.NewVecDense(n, r)); err != nil {
			panic(err)
		}
		floats.Sub(z, change.RawVector().Data)
	}
	panic("the reference step did not converge")
}

// least tries every sequence of controls.
func (h byHand) least(y vec, level int) float64 {
	if level == kindSteps {
		if h.final == nil {
			return 0
		}
		return h.final(y)
	}
	best, t := math.Inf(1), float64(level)*kindDt
	for _, u := range h.controls {
		best = min(best, kindDt*h.running(y, u, t)+math.Exp(-h.discount*kindDt)*h.least(h.step(y, u, t), level+1))
	}
	return best
}

func tabulate(n int, f func(i int) float64) vec {
	v := make(vec, n)
	for i := range v {
		v[i] = f(i)
	}
	return v
}

// mirror and wrap give the index that stands for i on an axis of n points.
func mirror(i, n int) int { return min(max(i, -i), 2*(n-1)-i) }
func wrap(i, n int) int   { return (i + n) % n }

// endWeight is the trapezoid rule's factor.
func endWeight(i, n int) float64 {
	if i == 0 || i == n-1 {
		return 0.5
	}
	return 1
}

// line is 9 points on [0, 1].
const line, lineH = "[grid]\ndomain = [[0, 1]]\npoints = [9]\n", 0.125

func onLine(f func(i int, x float64) float64) vec {
	return tabulate(9, func(i int) float64 { return f(i, float64(i)*lineH) })
}

func insideLine(f func(i int, x float64) float64) vec {
	v := make(vec, 9)
	for i := 1; i < 8; i++ {
		v[i] = f(i, float64(i)*lineH)
	}
	return v
}

func overLine(f func(i int, x float64) float64) float64 {
	return lineH * floats.Sum(onLine(func(i int, x float64) float64 { return endWeight(i, 9) * f(i, x) }))
}

func second(y vec, i int) float64 {
	return (y[mirror(i-1, 9)] - 2*y[i] + y[mirror(i+1, 9)]) / (lineH * lineH)
}

func lineEnergy(y, u vec, _ float64) float64 {
	return overLine(func(i int, _ float64) float64 { return y[i] * y[i] }) + u[0]*u[0]/10
}

func plainEnergy(y, u vec, _ float64) float64 { return floats.Dot(y, y) + floats.Dot(u, u)/10 }

const (
	oneControl  = "[controls]\nu = [-1, 1]\n"
	twoControls = "[controls]\nu1 = [-1, 1]\nu2 = [-1, 1]\n"
	lineCost    = "[cost]\nrunning = 'integral(y^2) + u^2/10'\n"
	plainCost   = "[cost]\nrunning = 'sum(y^2) + u^2/10'\n"
)

var (
	three = []vec{{-1}, {0}, {1}}
	nine  = []vec{{-1, -1}, {-1, 0}, {-1, 1}, {0, -1}, {0, 0}, {0, 1}, {1, -1}, {1, 0}, {1, 1}}
)

var kinds = map[string]struct {
	file string
	byHand
}{
	"pendulum with a discount and a cost that is not quadratic": {
		"discount = 0.7\n" + oneControl + "[states.θ]\ninitial = 2\nrate = 'ω'\n[states.ω]\ninitial = 0\nrate = '−3·sin(θ) + 2·u'\n" +
			"[cost]\nrunning = '1 - cos(θ) + abs(u)/20'\nfinal = 'θ⁴'",
		byHand{
			initial: vec{2, 0}, controls: three, discount: 0.7,
			rate:    func(y, u vec, _ float64) vec { return vec{y[1], -3*math.Sin(y[0]) + 2*u[0]} },
			running: func(y, u vec, _ float64) float64 { return 1 - math.Cos(y[0]) + math.Abs(u[0])/20 },
			final:   func(y vec) float64 { return math.Pow(y[0], 4) },
		},
	},
	"Lorenz as one vector": {
		oneControl + "[states.y]\ninitial = [1, 2, 3]\nrate = ['2*(y[2] - y[1])', 'y[1]*(3 - y[3]) - y[2] + 4*u', 'y[1]*y[2] - y[3]']\n" + plainCost,
		byHand{initial: vec{1, 2, 3}, controls: three, running: plainEnergy, rate: func(y, u vec, _ float64) vec {
			return vec{2 * (y[1] - y[0]), y[0]*(3-y[2]) - y[1] + 4*u[0], y[0]*y[1] - y[2]}
		}},
	},
	"matrices with a mass and two controls": {
		twoControls + "[data]\nM = [[2, 1, 0], [0.5, 3, 1], [0, 1, 2]]\nA = [[0, 1, 0], [-1, 0, 2], [0, 0, -1]]\nB = [[1, 0], [0, 0], [1, 2]]\n" +
			"[states.y]\ninitial = 1\nsize = 3\nmass = 'M'\nrate = 'A*y + u1*A*y + B*[u1, u2] - y^3'\n[cost]\nrunning = 'dot(y, M*y) + (u1^2 + u2^2)/10'",
		byHand{
			initial: vec{1, 1, 1}, controls: nine, mass: mat.NewDense(3, 3, vec{2, 1, 0, 0.5, 3, 1, 0, 1, 2}),
			rate: func(y, u vec, _ float64) vec {
				ay, bu := vec{y[1], 2*y[2] - y[0], -y[2]}, vec{u[0], 0, u[0] + 2*u[1]}
				return tabulate(3, func(i int) float64 { return (1+u[0])*ay[i] + bu[i] - y[i]*y[i]*y[i] })
			},
			running: func(y, u vec, _ float64) float64 {
				return 2*y[0]*y[0] + 3*y[1]*y[1] + 2*y[2]*y[2] + 1.5*y[0]*y[1] + 2*y[1]*y[2] + floats.Dot(u, u)/10
			},
		},
	},
	"a singular mass": {
		oneControl + "[data]\nM = [[1, 0], [0, 0]]\n[states.y]\ninitial = [1, 1]\nmass = 'M'\nrate = '[u - y[2], y[1]^2 - y[2]]'\n" + plainCost,
		byHand{initial: vec{1, 1}, controls: three, mass: mat.NewDense(2, 2, vec{1, 0, 0, 0}), running: plainEnergy,
			rate: func(y, u vec, _ float64) vec { return vec{u[0] - y[1], y[0]*y[0] - y[1]} }},
	},
	"a mass on a grid with a Dirichlet value": {
		line + oneControl + "[states.y]\ninitial = 'x1'\nboundary = { dirichlet = 0.5 }\nmass = '1 + x1'\nrate = 'laplace(y)/5 + 2*u'\n" + lineCost,
		byHand{
			initial: vec{0.5, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 0.5}, controls: three, running: lineEnergy,
			rate: func(y, u vec, _ float64) vec {
				return insideLine(func(i int, x float64) float64 { return (second(y, i)/5 + 2*u[0]) / (1 + x) })
			},
		},
	},
	"coefficients in space and time, and a control that enters nonlinearly": {
		line + oneControl + "[states.y]\ninitial = '1 + x1'\nboundary = 'neumann'\nrate = '(1 + sin(x1 + t))*laplace(y)/9 - exp(u*x1)*y + u^3*tanh(y)'\n" + lineCost,
		byHand{
			initial: onLine(func(_ int, x float64) float64 { return 1 + x }), controls: three, running: lineEnergy,
			rate: func(y, u vec, t float64) vec {
				return onLine(func(i int, x float64) float64 {
					return (1+math.Sin(x+t))*second(y, i)/9 - math.Exp(u[0]*x)*y[i] + u[0]*u[0]*u[0]*math.Tanh(y[i])
				})
			},
		},
	},
	"tracking from zero, with a control near the boundary": {
		line + oneControl + "[states.y]\ninitial = 0\nboundary = { x1 = ['dirichlet', 'neumann'] }\nrate = 'laplace(y)/4 - backward(y, x1)/2 + 3*u*(x1 > 0.7)'\n" +
			"[cost]\nrunning = 'integral((y - sin(x1*t))^2) + u^2/100'\nfinal = 'integral((y - x1*t)^4)'",
		byHand{
			initial: make(vec, 9), controls: three,
			rate: func(y, u vec, _ float64) vec {
				rate := make(vec, 9)
				for i := 1; i < 9; i++ {
					rate[i] = second(y, i)/4 - (y[i]-y[i-1])/lineH/2 + 3*u[0]*float64(i/6)
				}
				return rate
			},
			running: func(y, u vec, t float64) float64 {
				return overLine(func(i int, x float64) float64 { return math.Pow(y[i]-math.Sin(x*t), 2) }) + u[0]*u[0]/100
			},
			final: func(y vec) float64 {
				return overLine(func(i int, x float64) float64 { return math.Pow(y[i]-x*0.6, 4) })
			},
		},
	},
	"Gray-Scott, whose states have different boundaries": {
		line + oneControl + "[states.y]\ninitial = 'x1*(1 - x1) + 0.5'\nboundary = 'neumann'\nrate = 'laplace(y)/50 + a*y^2 - y/2 + u*y'\n" +
			"[states.a]\ninitial = 1\nboundary = { dirichlet = 1 }\nrate = 'laplace(a)/20 - a*y^2 + (1 - a)/4'\n" + lineCost,
		byHand{
			initial:  append(slices.Repeat(vec{1}, 9), onLine(func(_ int, x float64) float64 { return x*(1-x) + 0.5 })...),
			controls: three, running: func(s, u vec, t float64) float64 { return lineEnergy(s[9:], u, t) },
			rate: func(s, u vec, _ float64) vec {
				a, y := s[:9], s[9:]
				return append(insideLine(func(i int, _ float64) float64 { return second(a, i)/20 - a[i]*y[i]*y[i] + (1-a[i])/4 }),
					onLine(func(i int, _ float64) float64 { return second(y, i)/50 + a[i]*y[i]*y[i] - y[i]/2 + u[0]*y[i] })...)
			},
		},
	},
	"a field driven by a scalar that feels its integral": {
		line + oneControl + "[states.y]\ninitial = '1 + x1'\nboundary = 'neumann'\nrate = 'laplace(y^3)/30 + z*x1 - y*integral(y)'\n" +
			"[states.z]\nsize = 1\ninitial = 0\nrate = '9*u + integral(y)'\n" + lineCost,
		byHand{
			initial: append(onLine(func(_ int, x float64) float64 { return 1 + x }), 0), controls: three, running: lineEnergy,
			rate: func(y, u vec, _ float64) vec {
				total := overLine(func(i int, _ float64) float64 { return y[i] })
				cubes := onLine(func(i int, _ float64) float64 { return y[i] * y[i] * y[i] })
				return append(onLine(func(i int, x float64) float64 { return second(cubes, i)/30 + y[9]*x - y[i]*total }), 9*u[0]+total)
			},
		},
	},
	"Kuramoto-Sivashinsky on a circle": {
		"[grid]\ndomain = [0, 12]\npoints = 12\n" + oneControl + "[states.y]\ninitial = 'cos(pi*x1/6)'\nboundary = 'periodic'\n" +
			"rate = '-laplace(y) - laplace(laplace(y)) - central(y^2/2, x1) + u*cos(pi*x1/6)'\n[cost]\nrunning = 'integral(y^2) + u^2/10'",
		byHand{
			initial: tabulate(12, func(i int) float64 { return math.Cos(math.Pi * float64(i) / 6) }), controls: three, running: plainEnergy,
			rate: func(y, u vec, _ float64) vec {
				return tabulate(12, func(i int) float64 {
					at := func(k int) float64 { return y[wrap(i+k, 12)] }
					fourth := at(-2) - 4*at(-1) + 6*at(0) - 4*at(1) + at(2)
					return -(at(-1) - 2*at(0) + at(1)) - fourth - (at(1)*at(1)-at(-1)*at(-1))/4 + u[0]*math.Cos(math.Pi*float64(i)/6)
				})
			},
		},
	},
	"three unequal axes, each with its own boundary": {
		"[grid]\ndomain = [[0, 3], [0, 1], [1, 2]]\npoints = [4, 4, 3]\n" + oneControl + "[states.y]\ninitial = 'x1*x3/3 + x2'\n" +
			"boundary = { x1 = [{ dirichlet = 1 }, 'neumann'], x2 = 'periodic', x3 = 'neumann' }\n" +
			"rate = 'laplace(y)/10 + sin(y)*forward(y, x2)/4 + u*x3'\n" + lineCost,
		box(),
	},
}

// box has the point (i, j, k) at index 12 i + 3 j + k, with the spacings 1, 1/4 and 1/2.
func box() byHand {
	each := func(f func(i, j, k int) float64) vec {
		return tabulate(48, func(n int) float64 { return f(n/12, n/3%4, n%3) })
	}
	x3 := func(k int) float64 { return 1 + float64(k)/2 }
	at := func(y vec, i, j, k int) float64 { return y[12*mirror(i, 4)+3*wrap(j, 4)+mirror(k, 3)] }
	return byHand{
		controls: three,
		initial: each(func(i, j, k int) float64 {
			if i == 0 {
				return 1
			}
			return float64(i)*x3(k)/3 + float64(j)/4
		}),
		rate: func(y, u vec, _ float64) vec {
			return each(func(i, j, k int) float64 {
				if i == 0 {
					return 0
				}
				c := at(y, i, j, k)
				laplace := at(y, i-1, j, k) - 2*c + at(y, i+1, j, k) + 16*(at(y, i, j-1, k)-2*c+at(y, i, j+1, k)) + 4*(at(y, i, j, k-1)-2*c+at(y, i, j, k+1))
				return laplace/10 + math.Sin(c)*(at(y, i, j+1, k)-c) + u[0]*x3(k)
			})
		},
		running: func(y, u vec, _ float64) float64 {
			squares := each(func(i, j, k int) float64 { return endWeight(i, 4) * endWeight(k, 3) * math.Pow(at(y, i, j, k), 2) })
			return floats.Sum(squares)/8 + u[0]*u[0]/10
		},
	}
}

func solveInNewStore(t *testing.T, p *problem.Problem, o online.Options) *online.Result {
	t.Helper()
	result, err := online.Solve(t.Context(), newStore(t), p, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestEachKindEqualsExhaustiveSearch(t *testing.T) {
	for name, kind := range kinds {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, err := problem.Parse("kind.toml", []byte("horizon = 0.6\n"+kind.file), nil)
			if err != nil {
				t.Fatal(err)
			}
			want := kind.least(kind.initial, 0)
			o := online.Options{Dt: kindDt, Prune: new(0.0), Full: true}
			if run := solveInNewStore(t, p, o).Run; !(math.Abs(run.Value-want) <= 1e-6 && math.Abs(run.Cost-want) <= 1e-6) {
				t.Errorf("in full: value %v and cost %v, want %v", run.Value, run.Cost, want)
			}
			o.Full, o.Offline.Dt = false, 0.1
			if run := solveInNewStore(t, p, o).Run; !(math.Abs(run.Value-want) <= 0.01*want && math.Abs(run.Cost-want) <= 0.01*want) {
				t.Errorf("at rank %d: value %v and cost %v, want %v", run.Rank, run.Value, run.Cost, want)
			}
		})
	}
}
