package lanes

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestEveryInstructionSetMatchesTheFormulas(t *testing.T) {
	defer func() { active = supported[0] }()
	rng := rand.New(rand.NewPCG(1, 1))
	random := func(n int) []float64 {
		v := Make(n)
		for i := range v {
			v[i] = rng.Float64() - 0.5
		}
		return v
	}
	for set := range supported {
		active = supported[set]
		for _, size := range [][2]int{{1, 8}, {5, 8}, {1, 32}, {2, 32}, {9, 32}} {
			n, w := size[0], size[1]
			a, b, v, coef, matrix, dst := random(n*w), random(n*w), random(n), random(w), random(n*n*w), random(n*w)
			check := func(name string, got []float64, want func(i, l int) float64) {
				for k := range got {
					if !floats.EqualApprox(got[k:k+1], []float64{want(k/w, k%w)}, 1e-12) {
						t.Fatalf("set %d, %s, %d x %d: element %d is %v, want %v", set, name, n, w, k, got[k], want(k/w, k%w))
					}
				}
			}
			sum := func(f func(j int) float64) (total float64) {
				for j := range n {
					total += f(j)
				}
				return total
			}
			Mul(dst, a, b)
			check("Mul", dst, func(i, l int) float64 { return a[i*w+l] * b[i*w+l] })
			Axpby(dst, 2, a, -3, b)
			check("Axpby", dst, func(i, l int) float64 { return 2*a[i*w+l] - 3*b[i*w+l] })
			RowAffine(dst, a, v, coef[:1], w)
			check("RowAffine", dst, func(i, l int) float64 { return v[i]*a[i*w+l] + coef[0] })
			LaneAxpy(dst, coef, a, b, w)
			check("LaneAxpy", dst, func(i, l int) float64 { return coef[l]*a[i*w+l] + b[i*w+l] })
			Dot(dst, a, b, w)
			check("Dot", dst[:w], func(_, l int) float64 { return sum(func(j int) float64 { return a[j*w+l] * b[j*w+l] }) })
			Broadcast(dst, v, w)
			Dense(dst, matrix, n, n, a, w, true)
			check("Dense", dst, func(i, l int) float64 { return v[i] + sum(func(j int) float64 { return matrix[i*n+j] * a[j*w+l] }) })
			for i := range n {
				floats.AddConst(float64(n), matrix[(i*n+i)*w:][:w])
			}
			factors, x := slices.Clone(matrix), slices.Clone(b)
			Factor(factors, n, w)
			Solve(factors, x, n, w)
			check("Solve", b, func(i, l int) float64 { return sum(func(j int) float64 { return matrix[(i*n+j)*w+l] * x[j*w+l] }) })
		}
	}
}
