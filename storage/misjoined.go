package storage

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Two projections of one term count as equal if they differ by operatorTolerance of the
// term's largest element, or by noiseTolerance of the largest element of any term.
const (
	operatorTolerance = 1e-6
	noiseTolerance    = 1e-13
)

// misjoinedError tells of a run whose basis has the right id, but other modes than it was
// computed on. The first release made such runs in a merge, and by `offline --force`.
type misjoinedError struct {
	path       string
	run, basis Ref
}

func (e *misjoinedError) Unwrap() error { return ErrDamaged }

func (e *misjoinedError) Error() string { return fmt.Sprintf("%s: %v: %s", e.path, e.run, e.finding()) }

func (e *misjoinedError) finding() string {
	return fmt.Sprintf("it was computed on other modes than %v now has, so its states would be wrong, though its cost and control are right; "+
		"merge the store that it came from again, or repeat the command of `hjbdb query show %.12s` with --force", e.basis, e.run.ID)
}

// checkBasis returns a misjoinedError if a run was not computed on the basis that it names.
// What can't be read is not judged here.
func (r *Reader) checkBasis(at entry) error {
	run, runEnvelope, err := open[Run](r, at)
	if err != nil || run.Basis == "" {
		return nil //nolint:nilerr // not judged
	}
	basis, basisEnvelope, basisErr := openID[Basis](r, KindBasis, run.Basis)
	problem, _, problemErr := openID[Problem](r, KindProblem, run.Problem)
	if errors.Join(basisErr, problemErr) != nil {
		return nil //nolint:nilerr // not judged
	}
	var fits bool
	switch {
	case runEnvelope.BasisDigest != "" && runEnvelope.BasisDigest == basisEnvelope.Digest:
		fits = true
	case basis.Dynamics == problem.Dynamics && runEnvelope.Format == 0:
		// Such a run has a copy of its basis's operators, which change with the modes.
		fits = run.Rank == basis.Rank && r.sameOperators(run.Reduction, basis.Reduction, runEnvelope, basisEnvelope)
	default:
		fits = runEnvelope.BasisDigest == "" || basisEnvelope.Digest == ""
	}
	if fits {
		return nil
	}
	return &misjoinedError{r.path, at.ref(), Ref{KindBasis, basis.ID}}
}

// sameOperators compares the readable terms that two reductions have in common.
func (r *Reader) sameOperators(a, b Reduction, aEnvelope, bEnvelope *envelope) bool {
	var largest, worst float64
	for level, term := range a.Operators[:min(len(a.Operators), len(b.Operators))] {
		other := b.Operators[level]
		// A run has its own DEIM points, so other points alone do no harm.
		otherPoints := term.Kind == "lift" && !slices.Equal(a.Points, b.Points)
		if term.Kind != other.Kind || term.Factor != other.Factor || otherPoints {
			continue
		}
		x, xErr := readPart[float64](r, Ref{}, aEnvelope, Operators, level, 0, -1)
		y, yErr := readPart[float64](r, Ref{}, bEnvelope, Operators, level, 0, -1)
		if errors.Join(xErr, yErr) != nil {
			continue
		}
		if len(x) != len(y) {
			return false
		}
		var size, difference float64
		for i := range x {
			size = max(size, math.Abs(x[i]))
			difference = max(difference, math.Abs(x[i]-y[i]))
		}
		largest = max(largest, size)
		if difference > operatorTolerance*size {
			worst = max(worst, difference)
		}
	}
	return worst <= noiseTolerance*largest
}

// detach makes a misjoined run depend on the basis that it was computed on, which is lost.
func (in *incoming) detach() error {
	run, err := decode[Run](in.envelope.Record)
	if err != nil {
		return err
	}
	return in.relink(map[string]string{run.Basis: variantID(run.Basis, in.envelope.BasisDigest)})
}
