package main

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/hjbdb/hjbdb/storage"
)

// answerReport holds the fields of a run that was solved to an accuracy.
type answerReport struct {
	Accuracy    float64            `json:"accuracy"`
	Error       errorReport        `json:"error"`
	Reached     bool               `json:"reached"`
	Shortfall   string             `json:"shortfall,omitempty"`
	Minima      []float64          `json:"minima"`
	LowerBound  *float64           `json:"lower_bound,omitempty"`
	Constraints []constraintReport `json:"constraints"`
	Law         *lawReport         `json:"law,omitempty"`
}

type errorReport struct {
	Total       finiteOrNull `json:"total"`
	Control     finiteOrNull `json:"control"`
	Reduction   finiteOrNull `json:"reduction"`
	Integration finiteOrNull `json:"integration"`
}

func (e errorReport) String() string {
	return fmt.Sprintf("%.1e (control %.1e, reduction %.1e, integration %.1e)", e.Total, e.Control, e.Reduction, e.Integration)
}

type constraintReport struct {
	Text       string       `json:"text"`
	Violation  finiteOrNull `json:"violation"`
	Multiplier finiteOrNull `json:"multiplier"`
	Active     [][2]float64 `json:"active"`
}

// newAnswerReport returns nil for a plain run.
func newAnswerReport(a *storage.Answer) *answerReport {
	if a == nil {
		return nil
	}
	e := a.Error
	r := &answerReport{
		Accuracy: a.Accuracy, Reached: a.Reached, Shortfall: a.Shortfall, Minima: orEmpty(a.Minima), LowerBound: a.LowerBound,
		Error:       errorReport{finiteOrNull(e.Total), finiteOrNull(e.Control), finiteOrNull(e.Reduction), finiteOrNull(e.Integration)},
		Constraints: []constraintReport{}, Law: newLawReport(a),
	}
	for _, c := range a.Constraints {
		r.Constraints = append(r.Constraints, constraintReport{c.Text, finiteOrNull(c.Violation), finiteOrNull(c.Multiplier), append([][2]float64{}, c.Active...)})
	}
	return r
}

// trueCost returns the cost in continuous time of a run that has an answer or an audit.
func trueCost(run *storage.Run) finiteOrNull {
	if run.Audit != nil {
		return finiteOrNull(run.Audit.TrueCost)
	}
	if run.Answer == nil && run.Sampling != nil {
		return finiteOrNull(math.NaN()) // a tree's policy under noise is priced only with its own steps
	}
	return finiteOrNull(run.Cost)
}

// worstViolation returns that of a run's constraints in continuous time.
func worstViolation(run *storage.Run) (worst float64) {
	if run.Audit != nil {
		return run.Audit.Violation
	}
	if run.Answer != nil {
		for _, c := range run.Answer.Constraints {
			worst = max(worst, c.Violation)
		}
	}
	return worst
}

// unreached returns the error of an answer, which may be nil, that misses its accuracy.
func (r *answerReport) unreached() error {
	if r == nil || r.Reached {
		return nil
	}
	return fmt.Errorf("the accuracy %g was not reached: %s. The best control is stored; its error is %v", r.Accuracy, r.Shortfall, r.Error)
}

// digits returns the number of a cost's digits that are worth printing.
func (r *answerReport) digits() int { return max(6, 1+int(math.Ceil(-math.Log10(r.Accuracy)))) }

func (r *answerReport) printCost(w io.Writer, cost float64) {
	verdict := fmt.Sprintf(", within the accuracy %g", r.Accuracy)
	if !r.Reached {
		verdict = fmt.Sprintf("; the accuracy %g was NOT reached", r.Accuracy)
	}
	fmt.Fprintf(w, "cost\t%.*g\nerror\t%v%s\n", r.digits(), cost, r.Error, verdict)
}

func (r *answerReport) printConstraints(w io.Writer) {
	const mostStretches = 4
	for _, c := range r.Constraints {
		var stretches []string
		for _, s := range c.Active {
			if s[0] == s[1] {
				stretches = append(stretches, fmt.Sprintf("at t = %.4g", s[0]))
			} else {
				stretches = append(stretches, fmt.Sprintf("from t = %.4g to %.4g", s[0], s[1]))
			}
		}
		if len(stretches) > mostStretches {
			stretches = append(stretches[:mostStretches-1], fmt.Sprintf("and %d more times", len(stretches)-mostStretches+1))
		}
		activity := "not active"
		if len(stretches) > 0 {
			activity = fmt.Sprintf("active %s; multiplier %.4g", strings.Join(stretches, ", "), c.Multiplier)
		}
		fmt.Fprintf(w, "constraint\t%s: %s; violation %.1e\n", printable(c.Text), activity, c.Violation)
	}
}

// printOptimality says how far the cost is known to be the least, and how near the law comes to the least.
func (r *answerReport) printOptimality(w io.Writer) {
	switch {
	case r.LowerBound != nil:
		fmt.Fprintf(w, "lower bound\t%.*g (the problem is convex, so no control costs less)\n", r.digits(), *r.LowerBound)
	case len(r.Minima) > 1:
		fmt.Fprintf(w, "minima\t%s (the local ones that were found; there may be others)\n", joined("%.6g", ", ", r.Minima))
	default:
		fmt.Fprintln(w, "minima\tone local minimum was found; there may be others")
	}
	r.Law.print(w)
}

// accuracyRow is what a list of runs tells of one that was solved to an accuracy.
type accuracyRow struct {
	Accuracy  float64     `json:"accuracy"`
	Error     errorReport `json:"error"`
	Reached   bool        `json:"reached"`
	Intervals int         `json:"intervals"`
}

// newAccuracyRow returns nil for a plain run.
func newAccuracyRow(run *storage.Run) *accuracyRow {
	r := newAnswerReport(run.Answer)
	if r == nil {
		return nil
	}
	return &accuracyRow{Accuracy: r.Accuracy, Error: r.Error, Reached: r.Reached, Intervals: run.Answer.Intervals}
}

func (r *accuracyRow) errorText() string {
	if r.Reached {
		return fmt.Sprintf("%.1e", r.Error.Total)
	}
	return fmt.Sprintf("%.1e (not reached)", r.Error.Total)
}
