package chart

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// span returns the ends of an axis that holds the lists, each moved out by a share of the length.
func (a Axis) span(margin float64, lists ...[]float64) (low, high float64) {
	ends := a.extremes(append(lists, a.Include))
	if ends == nil {
		ends = []float64{1, 1}
	}
	low, high = ends[0], ends[1]
	if a.Log {
		pad := math.Pow(10, max(margin*(math.Log10(high)-math.Log10(low)), 0.05))
		return low / pad, high * pad
	}
	pad := margin * (high - low)
	if size := max(math.Abs(low), math.Abs(high)); size < 1/largest {
		pad = 1
	} else if high-low < 1e-9*size {
		pad = size / 10 // a constant, but for rounding
	}
	return low - pad, high + pad
}

// ticks returns at most about count labelled ticks from low to high.
func (a Axis) ticks(low, high float64, count int) plot.ConstantTicks {
	switch {
	case a.Log && high/low > 5:
		return logTicks(low, high, count)
	case a.Whole:
		return linearTicks(low, high, max(1, roundStep((high-low)/float64(count))))
	}
	return linearTicks(low, high, roundStep((high-low)/float64(count)))
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that reaches the step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= step*(1-1e-9) {
			return factor * power
		}
	}
	return 10 * power
}

func linearTicks(low, high, step float64) (ticks plot.ConstantTicks) {
	exponent := func(v float64) int { return int(math.Floor(math.Log10(v) + 1e-9)) }
	first, last := exponent(max(math.Abs(low), math.Abs(high))), exponent(step)
	for i := math.Ceil(low/step - 1e-6); i <= high/step+1e-6; i++ {
		v := i * step
		label := strconv.FormatFloat(v, 'f', max(0, -last), 64)
		switch {
		case i == 0:
			label = "0"
		case first < -3 || first > 4:
			label = strconv.FormatFloat(v, 'e', max(0, exponent(math.Abs(v))-last), 64)
		}
		ticks = append(ticks, plot.Tick{Value: min(max(v, low), high), Label: typeset(label)})
	}
	return ticks
}

// logTicks labels powers of ten, and their doubles and halves if there are few.
func logTicks(low, high float64, count int) (ticks plot.ConstantTicks) {
	decades := math.Log10(high) - math.Log10(low)
	stride := int(math.Ceil(decades / float64(count)))
	for exponent := int(math.Floor(math.Log10(low))); math.Pow10(exponent) <= high; exponent++ {
		for digit := 1; digit <= 9 && (digit == 1 || decades < 7); digit++ {
			tick := plot.Tick{Value: float64(digit) * math.Pow10(exponent)}
			if digit == 1 && exponent%stride == 0 || decades < 2 && (digit == 2 || digit == 5) {
				tick.Label = typeset(fmt.Sprintf("%de%d", digit, exponent))
				if low > 1e-3 && high < 1e4 {
					tick.Label = strconv.FormatFloat(tick.Value, 'f', max(0, -exponent), 64)
				}
			}
			if tick.Value >= low && tick.Value <= high {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}

// typeset gives a number a true minus sign and a short exponent.
var typeset = strings.NewReplacer("e-0", "e−", "e+0", "e", "e+", "e", "-", "−").Replace
