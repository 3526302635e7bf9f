package stepper

import (
	"math"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const (
	// forcing is the factor by which a solve reduces the preconditioned residual.
	forcing   = 1e-3
	maxKrylov = 300
	// bicgstabVectors is the number of batches that the solver holds.
	bicgstabVectors = 5
)

// bicgstab solves A x = b by BiCGSTAB (van der Vorst, SIAM J. Sci. Stat. Comput. 13, 1992), preconditioned from
// the left so that residuals resemble errors. With rho = shadow . r, an iteration is
//
//	v = A p,  alpha = rho / (shadow . v),  x += alpha p,  r -= alpha v,
//	t = A r,  omega = (t . r) / (t . t),   x += omega r,  r -= omega t,
//	p = r + (new rho / rho) (alpha / omega) (p - omega v).
//
// The kernels subtract products, so v and t are held with the opposite sign.
type bicgstab struct {
	ilu                *ilu
	values             []float64
	r, shadow, p, v, t []float64
	// Scalars of the lanes. They are fields so that they are not allocated in each solve.
	goal, rho, alpha, omega, numerator, denominator, beta lanes.PerLane
	open                                                  [lanes.Narrow]bool
}

func newBiCGSTAB(s *Stepper) *bicgstab {
	vector := s.vector
	return &bicgstab{ilu: newILU(s.pattern), r: vector(), shadow: vector(), p: vector(), v: vector(), t: vector()}
}

func (k *bicgstab) factor(values []float64) {
	k.values = values
	k.ilu.factor(values)
}

// apply sets dst to minus the preconditioned matrix times x.
func (k *bicgstab) apply(dst, x []float64) {
	pattern := k.ilu.pattern
	clear(dst)
	lanes.Sweep(dst, k.values, x, pattern.Column, pattern.Start, pattern.Start[1:], false)
	k.ilu.solve(dst)
}

// quotient sets q to -numerator/denominator in the open lanes and to 0 in the others.
func (k *bicgstab) quotient(q, numerator, denominator *lanes.PerLane) {
	for l, open := range k.open {
		q[l] = 0
		if open {
			q[l] = -numerator[l] / denominator[l]
		}
	}
}

// move adds length times the direction to x, updates the residual by the direction's image,
// and reports whether every lane has reached its goal or broken down.
func (k *bicgstab) move(x []float64, length *lanes.PerLane, direction, image []float64) bool {
	lanes.LaneAxpy(x, length, direction, x, lanes.Narrow)
	lanes.LaneAxpy(k.r, length, image, k.r, lanes.Narrow)
	lanes.Dot(&k.numerator, k.r, k.r, lanes.Narrow)
	for l, v := range k.numerator[:lanes.Narrow] {
		k.open[l] = k.open[l] && v > k.goal[l]
	}
	return k.open == [lanes.Narrow]bool{}
}

func (k *bicgstab) solve(b []float64) {
	const w = lanes.Narrow
	k.ilu.solve(b)
	copy(k.r, b)
	copy(k.shadow, b)
	copy(k.p, b)
	lanes.Dot(&k.rho, b, b, w)
	clear(b)
	for l, v := range k.rho[:lanes.Narrow] {
		k.goal[l] = forcing * forcing * v
		k.open[l] = v != 0
	}
	for range maxKrylov {
		k.apply(k.v, k.p)
		lanes.Dot(&k.denominator, k.shadow, k.v, w)
		k.quotient(&k.alpha, &k.rho, &k.denominator)
		if k.move(b, &k.alpha, k.p, k.v) {
			return
		}
		k.apply(k.t, k.r)
		lanes.Dot(&k.numerator, k.t, k.r, w)
		lanes.Dot(&k.denominator, k.t, k.t, w)
		k.quotient(&k.omega, &k.numerator, &k.denominator)
		if k.move(b, &k.omega, k.r, k.t) {
			return
		}
		lanes.Dot(&k.numerator, k.shadow, k.r, w)
		for l, rho := range k.numerator[:lanes.Narrow] {
			k.numerator[l] = -rho * k.alpha[l]
			k.denominator[l] = k.rho[l] * k.omega[l]
			k.rho[l] = rho
		}
		k.quotient(&k.beta, &k.numerator, &k.denominator)
		lanes.LaneAxpy(k.p, &k.omega, k.v, k.p, w)
		lanes.LaneAxpy(k.p, &k.beta, k.p, k.r, w)
	}
	for l, open := range k.open {
		if open {
			b[l] = math.NaN()
		}
	}
}
