package main

import (
	"math"
	"math/big"
)

// elementary is a function of one variable. Each reduces its argument to a short interval, by the
// method of Cody and Waite (1980), and there sums a Taylor series whose remainder is below 2^-57.
type elementary struct {
	name string
	// formula returns the value. If the second term is not nil, its sign bit is set where the value is not valid.
	formula func(x *term) (value, unusual *term)
}

var elementaries = []elementary{
	{"exp", func(x *term) (*term, *term) { return exponential(x), nil }},
	{"tanh", func(x *term) (*term, *term) { return hyperbolicTangent(x), nil }},
	{"sqrt", func(x *term) (*term, *term) { return operation(opSqrt, x), nil }},
	{"log", logarithm},
	{"sin", func(x *term) (*term, *term) { return sine(x, 0) }},
	{"cos", func(x *term) (*term, *term) { return sine(x, 1) }},
}

const (
	signBit      = 1 << 63
	mantissaBits = 52
	exponentBias = 1023
	// rounder, added to a number below 2^51, rounds it to an integer, which the sum's low bits then hold.
	rounder = 3 << 51

	ln2Digits    = "0.693147180559945309417232121458176568075500134360255254120680009493"
	halfPiDigits = "1.570796326794896619231321691639751442098584699687552910487472296153"
)

// splitConstant returns numbers of the given precisions, in bits, whose sum is nearly the constant.
func splitConstant(digits string, precisions ...uint) []*term {
	rest, _, err := big.ParseFloat(digits, 10, 220, big.ToNearestEven)
	if err != nil {
		panic(err)
	}
	var parts []*term
	for _, precision := range precisions {
		part := new(big.Float).SetPrec(precision).Set(rest)
		value, _ := part.Float64()
		parts = append(parts, number(value))
		rest.Sub(rest, part)
	}
	return parts
}

func inverseFactorial(n int) float64 {
	factorial := 1.0
	for k := 2; k <= n; k++ {
		factorial *= float64(k)
	}
	return 1 / factorial
}

func alternating(j int) float64 { return float64(1 - j%2*2) }

// reduceByLn2 returns the integer k and r = x - k ln 2, with |r| <= ln 2 / 2, and (e^r - 1 - r) / r^2.
func reduceByLn2(x *term) (k, r, series *term) {
	ln2 := splitConstant(ln2Digits, 53, 53)
	k = sub(mulAdd(number(rounder), x, number(math.Log2E)), number(rounder))
	r = mulSub(mulSub(x, k, ln2[0]), k, ln2[1])
	return k, r, polynomial(r, 11, func(j int) float64 { return inverseFactorial(j + 2) })
}

func powerOfTwo(k *term) *term {
	return shiftLeft(add(k, number(rounder+exponentBias)), mantissaBits)
}

// exponential is 2^k e^r. The power is applied in two halves, so that it overflows and underflows as it should.
func exponential(x *term) *term {
	k, r, series := reduceByLn2(atLeast(atMost(x, 710), -746))
	reduced := mulAdd(number(1), r, mulAdd(number(1), r, series))
	half := sub(mulAdd(number(rounder), k, number(0.5)), number(rounder))
	return mul(mul(reduced, powerOfTwo(half)), powerOfTwo(sub(k, half)))
}

// hyperbolicTangent is e / (e + 2), where e = exp(2|x|) - 1. Both are kept as sums of two numbers,
// and the quotient is corrected by its residual. From 20 on, it rounds to 1.
func hyperbolicTangent(x *term) *term {
	sign := and(x, word(signBit))
	size := atMost(xor(x, sign), 20)
	k, r, series := reduceByLn2(add(size, size))
	power := powerOfTwo(k)
	whole := sub(power, number(1))
	head := mulAdd(whole, power, r)
	tail := mulAdd(mulAdd(sub(whole, head), power, r), mul(power, mul(r, r)), series)
	e := add(head, tail)
	eLow := sub(tail, sub(e, head))
	divisor := add(e, number(2))
	divisorLow := add(sub(e, sub(divisor, number(2))), eLow)
	reciprocal := div(number(1), divisor)
	quotient := mul(e, reciprocal)
	residual := mulSub(add(mulSub(e, quotient, divisor), eLow), quotient, divisorLow)
	return or(mulAdd(quotient, residual, reciprocal), sign)
}

// logarithm is k ln 2 + log(1 + f), for x = 2^k (1 + f) with 1 + f between the roots of 1/2 and 2.
// With s = f / (2 + f), log(1 + f) = 2 atanh(s) = f - s (f - series). It takes positive normal numbers.
func logarithm(x *term) (value, unusual *term) {
	lowest := math.Float64bits(math.Sqrt2 / 2)
	moved := addBits(x, word(math.Float64bits(1)-lowest))
	k := sub(or(shiftRight(moved, mantissaBits), number(rounder)), number(rounder+exponentBias))
	f := sub(addBits(and(moved, word(1<<mantissaBits-1)), word(lowest)), number(1))
	s := div(f, add(f, number(2)))
	square := mul(s, s)
	series := polynomial(square, 9, func(j int) float64 { return 2 / float64(2*j+3) })
	ln2 := splitConstant(ln2Digits, 40, 53)
	correction := mulSub(mul(k, ln2[1]), s, mulSub(f, square, series))
	value = mulAdd(add(f, correction), k, ln2[0])
	return value, or(subBits(x, number(0x1p-1022)), subBits(number(math.MaxFloat64), x))
}

// sine is sin(x + quarters pi/2), for 0 or 1 quarters and |x| up to 2^20. It writes |x| = k pi/2 + r + low,
// and takes the sine or the cosine of the rest, as k says. The middle part of pi/2 is short, so that k times it is exact.
func sine(x *term, quarters int) (value, unusual *term) {
	sign := and(x, word(signBit))
	size := xor(x, sign)
	halfPi := splitConstant(halfPiDigits, 53, 33, 53)
	offset := float64(rounder + quarters)
	quadrant := mulAdd(number(offset), size, number(2/math.Pi))
	k := sub(quadrant, number(offset))
	rough := mulSub(size, k, halfPi[0])
	r := mulSub(rough, k, halfPi[1])
	low := mulSub(mulSub(sub(rough, r), k, halfPi[1]), k, halfPi[2])

	square := mul(r, r)
	sineSeries := polynomial(square, 7, func(j int) float64 { return alternating(j) * inverseFactorial(2*j+3) })
	cosineSeries := polynomial(square, 7, func(j int) float64 { return alternating(j) * inverseFactorial(2*j+2) })
	sin := add(r, mulSub(low, mul(r, square), sineSeries))
	cos := sub(number(1), mulAdd(mul(r, low), square, cosineSeries))

	odd := subBits(word(0), and(quadrant, word(1)))
	value = xor(sin, and(odd, xor(sin, cos)))
	value = xor(value, and(shiftLeft(quadrant, 62), word(signBit)))
	if quarters == 0 {
		value = xor(value, sign)
	}
	return value, subBits(number(1<<20), size)
}
