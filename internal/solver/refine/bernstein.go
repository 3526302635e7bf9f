package refine

import "github.com/hjbdb/hjbdb/internal/solver/radau"

// A path constraint is imposed on the Bernstein coefficients of the parabola through its excess at a step's
// stages, written as a cubic. The parabola lies below the largest coefficient, so the constraint holds between the
// stages too. The first and last coefficients are the values at the step's ends.
const coefficients = 4

// toPowers[d][i] is the coefficient of s^d in the parabola that is 1 at stage i and 0 at the others.
var toPowers = func() (powers [3][radau.Stages]float64) {
	for i, node := range radau.Nodes {
		a, b := radau.Nodes[(i+1)%3], radau.Nodes[(i+2)%3]
		denominator := (node - a) * (node - b)
		powers[0][i] = a * b / denominator
		powers[1][i] = -(a + b) / denominator
		powers[2][i] = 1 / denominator
	}
	return powers
}()

// toBernstein[c][i] is the weight of stage i in coefficient c.
var toBernstein = func() (weights [coefficients][radau.Stages]float64) {
	for i := range radau.Stages {
		weights[0][i] = toPowers[0][i]
		weights[1][i] = toPowers[0][i] + toPowers[1][i]/3
		weights[2][i] = toPowers[0][i] + (2*toPowers[1][i]+toPowers[2][i])/3
	}
	weights[3][radau.Stages-1] = 1
	return weights
}()

// combine returns the weighted sum of one row's values at the stages.
func combine(weights [radau.Stages]float64, watched []float64, row int) (sum float64) {
	rows := len(watched) / radau.Stages
	for i, weight := range weights {
		sum += weight * watched[i*rows+row]
	}
	return sum
}

// parabola is one row's excess, in the share of a step that has passed.
type parabola struct{ constant, linear, square float64 }

func parabolaOf(watched []float64, row int) parabola {
	return parabola{combine(toPowers[0], watched, row), combine(toPowers[1], watched, row), combine(toPowers[2], watched, row)}
}

func (p parabola) at(share float64) float64 { return p.constant + share*(p.linear+share*p.square) }

// peak returns the highest value of one row's parabola, from the step's start if that is to count and else from its first stage.
func peak(watched []float64, row int, fromStart bool) float64 {
	p := parabolaOf(watched, row)
	first := radau.Nodes[0]
	if fromStart {
		first = 0
	}
	highest := max(p.at(first), p.at(1))
	if p.square < 0 {
		highest = max(highest, p.at(min(max(-p.linear/(2*p.square), first), 1)))
	}
	return highest
}

// seedsOf returns the weights of a step's watched values that its multipliers amount to.
func seedsOf(multipliers []float64) []float64 {
	rows := len(multipliers) / coefficients
	seeds := make([]float64, radau.Stages*rows)
	for k, multiplier := range multipliers {
		for i, weight := range toBernstein[k%coefficients] {
			seeds[i*rows+k/coefficients] += weight * multiplier
		}
	}
	return seeds
}
