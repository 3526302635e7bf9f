package lanes

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/numeric/simd"
)

// The true values come from plain series in 256 bits.
const precision = 256

func exact(x float64) *big.Float { return new(big.Float).SetPrec(precision).SetFloat64(x) }

// exactCis returns cos x and sin x for sign -1, and cosh x and sinh x for sign 1. It sums
// the series at x / 2^32, and doubles the angle.
func exactCis(x *big.Float, sign float64) (cosine, sine *big.Float) {
	const halvings = 32
	small := exact(0).SetMantExp(x, -halvings)
	sums := []*big.Float{exact(1), exact(0)}
	term := exact(1)
	for k := 1; k < 20; k++ {
		term.Mul(term, small).Quo(term, exact(float64(k)))
		if k%2 == 0 {
			term.Mul(term, exact(sign))
		}
		sums[k%2].Add(sums[k%2], term)
	}
	cosine, sine = sums[0], sums[1]
	for range halvings {
		square := exact(sign)
		square.Mul(square, sine).Mul(square, sine)
		sine.Mul(sine, cosine).Add(sine, sine)
		cosine.Mul(cosine, cosine).Add(cosine, square)
	}
	return cosine, sine
}

func exactExp(x float64) *big.Float {
	cosh, sinh := exactCis(exact(math.Abs(x)), 1)
	cosh.Add(cosh, sinh)
	if x < 0 {
		cosh.Quo(exact(1), cosh)
	}
	return cosh
}

// exactLog improves a guess y by Newton's step, y + x e^-y - 1.
func exactLog(x float64) *big.Float {
	fraction, exponent := math.Frexp(x)
	guess := math.Log(fraction) + float64(exponent)*math.Ln2
	y := exactExp(-guess)
	return y.Mul(y, exact(x)).Sub(y, exact(1)).Add(y, exact(guess))
}

func exactSin(x float64) *big.Float {
	_, sine := exactCis(exact(x), -1)
	return sine
}

func exactCos(x float64) *big.Float {
	cosine, _ := exactCis(exact(x), -1)
	return cosine
}

func exactTanh(x float64) *big.Float {
	cosh, sinh := exactCis(exact(x), 1)
	return sinh.Quo(sinh, cosh)
}

func exactSqrt(x float64) *big.Float { return exact(0).Sqrt(exact(x)) }

// angle is near a multiple of pi/2, where the reduction cancels, or anywhere up to 2^20.
func angle(random *rand.Rand) float64 {
	x := math.Ldexp(2*random.Float64()-1, random.IntN(24)-3)
	if random.IntN(3) == 0 {
		return math.Trunc(x/2) * (math.Pi / 2)
	}
	return x
}

func positive(random *rand.Rand) float64 {
	if random.IntN(2) == 0 {
		return 1 + math.Ldexp(2*random.Float64()-1, -random.IntN(5)*random.IntN(10))
	}
	return math.Ldexp(1+random.Float64(), random.IntN(2097)-1073)
}

var elementaryCases = []struct {
	name     string
	vector   func(dst, src []float64)
	scalar   func(float64) float64
	exact    func(float64) *big.Float
	argument func(*rand.Rand) float64
}{
	{"Exp", Exp, math.Exp, exactExp, func(r *rand.Rand) float64 { return math.Ldexp(1454.7*r.Float64()-745, -r.IntN(4)*r.IntN(10)) }},
	{"Log", Log, math.Log, exactLog, positive},
	{"Sin", Sin, math.Sin, exactSin, angle},
	{"Cos", Cos, math.Cos, exactCos, angle},
	{"Tanh", Tanh, math.Tanh, exactTanh, func(r *rand.Rand) float64 { return math.Ldexp(2*r.Float64()-1, 5-r.IntN(12)) }},
	{"Sqrt", Sqrt, math.Sqrt, exactSqrt, positive},
}

func ulps(got float64, want *big.Float) float64 {
	rounded, _ := want.Float64()
	spacing := math.Nextafter(math.Abs(rounded), math.Inf(1)) - math.Abs(rounded)
	difference := exact(got)
	ratio, _ := difference.Sub(difference, want).Quo(difference, exact(spacing)).Float64()
	return math.Abs(ratio)
}

func TestElementaryKernelsAreWithinTwoUlp(t *testing.T) {
	const samples = 2000
	random := rand.New(rand.NewPCG(3, 3))
	for _, c := range elementaryCases {
		src := make([]float64, samples)
		want := make([]*big.Float, samples)
		for i := range src {
			src[i] = c.argument(random)
			want[i] = c.exact(src[i])
		}
		for set := range eachSet {
			if set == simd.Plain {
				continue
			}
			got := make([]float64, samples)
			c.vector(got, src)
			worst := 0.0
			for i := range got {
				off := ulps(got[i], want[i])
				worst = max(worst, off)
				if off > 2 {
					t.Fatalf("%v: %s(%v) = %v is off by %.3g ulp", set, c.name, src[i], got[i], off)
				}
			}
			t.Logf("%v: %s is within %.2f ulp", set, c.name, worst)
		}
	}
}

var specialValues = []float64{
	0, math.Copysign(0, -1), math.Inf(1), math.Inf(-1), math.NaN(), -math.NaN(), -1e-300, -0x1p-1074,
	math.MaxFloat64, -math.MaxFloat64, 1e22, -3e9, 0x1p1000,
}

func sameNumber(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func TestElementaryFunctionsOfSpecialValues(t *testing.T) {
	for set := range eachSet {
		for _, c := range elementaryCases {
			got := slices.Clone(specialValues)
			c.vector(got, got)
			for i, x := range specialValues {
				if !sameNumber(got[i], c.scalar(x)) {
					t.Errorf("%v: %s(%v) = %v, want %v", set, c.name, x, got[i], c.scalar(x))
				}
			}
		}
	}
}

func TestElementaryResultsDoNotDependOnTheirPlace(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for set := range eachSet {
		for _, c := range elementaryCases {
			for n := range 70 {
				src := make([]float64, n+1)
				for i := range src {
					src[i] = c.argument(random)
					if random.IntN(20) == 0 {
						src[i] = specialValues[random.IntN(len(specialValues))]
					}
				}
				want := slices.Clone(src)
				for i := range n {
					c.vector(want[i:i+1], src[i:])
				}
				c.vector(src[:n], src)
				if !slices.EqualFunc(src, want, sameNumber) {
					t.Fatalf("%v: %s gives %v together, and %v one by one", set, c.name, src, want)
				}
			}
		}
	}
}

func BenchmarkElementary(b *testing.B) {
	src := Make(1024)
	dst := Make(len(src))
	for i := range src {
		src[i] = 0.01 * float64(i+1)
	}
	for _, c := range elementaryCases {
		for set := range eachSet {
			b.Run(c.name+"/"+set.String(), func(b *testing.B) {
				for b.Loop() {
					c.vector(dst, src)
				}
			})
		}
	}
}
