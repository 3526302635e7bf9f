package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
)

// maxProduct is the largest number of choices that are taken as the product of the controls' values.
const maxProduct = 36

// choices returns the controls that a node branches over: the product of a few values of each or, where that is too
// many, the centre, each control moved alone, and a few seeded combinations.
func choices(controls []model.Control, sizes scale.Controls) [][]float64 {
	count := 5
	if len(controls) > 1 {
		count = 3
	}
	values := make([][]float64, len(controls))
	combinations := 1.0
	for j, c := range controls {
		values[j] = valuesOf(c, sizes.Centres[j], sizes.Amplitudes[j], count)
		combinations *= float64(len(values[j]))
	}
	if combinations <= maxProduct || len(controls) == 1 {
		return product(values)
	}
	centre := make([]float64, len(controls))
	for j := range centre {
		centre[j] = values[j][(len(values[j])-1)/2]
	}
	list := [][]float64{centre}
	add := func(choice []float64) {
		if !slices.ContainsFunc(list, func(other []float64) bool { return slices.Equal(other, choice) }) {
			list = append(list, choice)
		}
	}
	for j := range controls {
		for _, value := range values[j] {
			choice := slices.Clone(centre)
			choice[j] = value
			add(choice)
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range maxProduct / 3 {
		choice := make([]float64, len(controls))
		for j := range choice {
			choice[j] = values[j][random.IntN(len(values[j]))]
		}
		add(choice)
	}
	return list
}

// valuesOf returns the listed values of a control, or about count that are spread over its range or its amplitude.
func valuesOf(c model.Control, centre, amplitude float64, count int) []float64 {
	if c.Values != nil {
		return c.Values
	}
	var values []float64
	for i := range count {
		share := 2*float64(i)/float64(count-1) - 1
		value := centre + share*amplitude
		switch {
		case 2*amplitude < c.High-c.Low:
			// The amplitude is a guess, so the outer values reach beyond it.
			value = centre + 2*share*math.Abs(share)*amplitude
		case i == 0:
			value = c.Low
		case i == count-1:
			value = c.High
		}
		values = append(values, min(max(value, c.Low), c.High))
	}
	return slices.Compact(values)
}

func product(values [][]float64) [][]float64 {
	list := [][]float64{nil}
	for _, own := range values {
		var longer [][]float64
		for _, earlier := range list {
			for _, v := range own {
				longer = append(longer, append(slices.Clone(earlier), v))
			}
		}
		list = longer
	}
	return list
}
