package study

import (
	"context"
	"fmt"
	"math"

	"github.com/hjbdb/hjbdb/online"
)

// DtRow is the run with one time step.
type DtRow struct {
	Dt float64 `json:"dt"`
	StudyRun
	// Order is the p for which value = limit + c dt^p holds here and at the two steps before, and
	// ErrorEstimate is then value - limit. Both are nil if no positive p fits.
	Order         *float64 `json:"order"`
	ErrorEstimate *float64 `json:"error_estimate"`
}

func (s *study) varyDt(ctx context.Context, dts []float64) error {
	var failure error
	for _, dt := range dts {
		o := s.options
		o.Dt = dt
		result, err := online.Solve(ctx, s.store, s.problem, o)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			failure = err
			s.warn(fmt.Sprintf("dt %.6g", dt), err)
			continue
		}
		for _, warning := range result.Warnings {
			s.Warnings = append(s.Warnings, fmt.Sprintf("dt %.6g: %s", dt, warning))
		}
		s.Dts = append(s.Dts, DtRow{Dt: dt, StudyRun: newStudyRun(result)})
		if n := len(s.Dts); n >= 3 {
			s.Dts[n-1].extrapolate(s.Dts[n-3], s.Dts[n-2])
		}
	}
	if len(s.Dts) == 0 {
		return failure
	}
	return nil
}

// extrapolate sets the order and the error estimate from two runs with longer steps. The steps need
// not shrink by a fixed factor: p solves (a^p - b^p) / (b^p - c^p) = (Va - Vb) / (Vb - Vc), whose left side rises with p.
func (c *DtRow) extrapolate(a, b DtRow) {
	if rounding := 1e-12 * math.Abs(c.Value); math.Abs(b.Value-c.Value) <= rounding {
		return
	}
	observed := (a.Value - b.Value) / (b.Value - c.Value)
	predicted := func(p float64) float64 { return (math.Pow(a.Dt/b.Dt, p) - 1) / (1 - math.Pow(c.Dt/b.Dt, p)) }
	low := 1e-3
	high := 30.0
	if !(predicted(low) < observed && observed < predicted(high)) {
		return
	}
	for high-low > 1e-12 {
		if middle := (low + high) / 2; predicted(middle) < observed {
			low = middle
		} else {
			high = middle
		}
	}
	c.Order = &low
	c.ErrorEstimate = new((b.Value - c.Value) / (math.Pow(b.Dt/c.Dt, low) - 1))
}
