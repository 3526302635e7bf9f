package study

import (
	"context"
	"fmt"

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

func (r DtRow) sample() sample { return sample{r.Dt, r.Value} }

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
			last := &s.Dts[n-1]
			last.Order, last.ErrorEstimate = richardson(s.Dts[n-3].sample(), s.Dts[n-2].sample(), last.sample())
		}
	}
	if len(s.Dts) == 0 {
		return failure
	}
	return nil
}
