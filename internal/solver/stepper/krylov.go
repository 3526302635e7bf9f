package stepper

import (
	"math"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const (
	// forcing is the factor by which a solve reduces the preconditioned residual.
	forcing   = 1e-3
	maxKrylov = 300
)

// krylov solves by BiCGSTAB, preconditioned from the left so that residuals resemble errors.
type krylov struct {
	ilu                *ilu
	values             []float64
	r, shadow, p, v, t []float64
	// Scalars of the lanes. They are fields so that they are not allocated in each solve.
	goal, rho, alpha, omega, top, bottom, coef lanes.PerLane
	open                                       [lanes.Narrow]bool
}

func newKrylov(s *Stepper) *krylov {
	vector := s.vector
	return &krylov{ilu: newILU(s.pattern), r: vector(), shadow: vector(), p: vector(), v: vector(), t: vector()}
}

func (k *krylov) factor(values []float64) {
	k.values = values
	k.ilu.factor(values)
}

// apply sets dst to minus the preconditioned matrix times x.
func (k *krylov) apply(dst, x []float64) {
	pattern := k.ilu.pattern
	clear(dst)
	lanes.Sweep(dst, k.values, x, pattern.Column, pattern.Start, pattern.Start[1:], false)
	k.ilu.solve(dst)
}

// quotient sets q to -top/bottom in the open lanes and to 0 in the others.
func (k *krylov) quotient(q, top, bottom *lanes.PerLane) {
	for l, open := range k.open {
		q[l] = 0
		if open {
			q[l] = -top[l] / bottom[l]
		}
	}
}

// move adds length times the direction to x, updates the residual by the direction's image,
// and reports whether every lane has reached its goal or broken down.
func (k *krylov) move(x []float64, length *lanes.PerLane, direction, image []float64) bool {
	lanes.LaneAxpy(x, length, direction, x, lanes.Narrow)
	lanes.LaneAxpy(k.r, length, image, k.r, lanes.Narrow)
	lanes.Dot(&k.top, k.r, k.r, lanes.Narrow)
	for l, v := range k.top[:lanes.Narrow] {
		k.open[l] = k.open[l] && v > k.goal[l]
	}
	return k.open == [lanes.Narrow]bool{}
}

func (k *krylov) solve(b []float64) {
	const w = lanes.Narrow
	k.ilu.solve(b)
	copy(k.r, b)
	copy(k.shadow, b)
	copy(k.p, b)
	lanes.Dot(&k.rho, b, b, w)
	clear(b)
	for l, v := range k.rho[:lanes.Narrow] {
		k.goal[l], k.open[l] = forcing*forcing*v, v != 0
	}
	for range maxKrylov {
		k.apply(k.v, k.p)
		lanes.Dot(&k.bottom, k.shadow, k.v, w)
		k.quotient(&k.alpha, &k.rho, &k.bottom)
		if k.move(b, &k.alpha, k.p, k.v) {
			return
		}
		k.apply(k.t, k.r)
		lanes.Dot(&k.top, k.t, k.r, w)
		lanes.Dot(&k.bottom, k.t, k.t, w)
		k.quotient(&k.omega, &k.top, &k.bottom)
		if k.move(b, &k.omega, k.r, k.t) {
			return
		}
		lanes.Dot(&k.top, k.shadow, k.r, w)
		for l, rho := range k.top[:lanes.Narrow] {
			k.top[l], k.bottom[l], k.rho[l] = -rho*k.alpha[l], k.rho[l]*k.omega[l], rho
		}
		k.quotient(&k.coef, &k.top, &k.bottom)
		lanes.LaneAxpy(k.p, &k.omega, k.v, k.p, w)
		lanes.LaneAxpy(k.p, &k.coef, k.p, k.r, w)
	}
	for l, open := range k.open {
		if open {
			b[l] = math.NaN()
		}
	}
}
