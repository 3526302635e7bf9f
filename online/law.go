package online

import (
	"cmp"
	"context"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
)

// ErrInfiniteCost is matched by the error of an infinite horizon on which no control gives a finite cost.
var ErrInfiniteCost = optimum.ErrInfiniteCost

const (
	defaultLawAccuracy = 0.005
	maxSpreads         = 10
)

// resolveRegion checks the spreads, and fills in the law's accuracy.
func (o *Options) resolveRegion(p *problem.Problem) error {
	m := p.Model()
	switch {
	case len(o.Spreads) == 0 && o.LawAccuracy != 0:
		return usage.Errorf("--law-accuracy is that of the law for a region; add --spread, or leave it out")
	case len(o.Spreads) == 0:
		return nil
	case o.Accuracy == 0:
		return usage.Errorf("--spread asks for a feedback law, which only a solve to an accuracy has; leave out the flags that shape a tree")
	case len(o.Spreads) > maxSpreads:
		return usage.Errorf("--spread was given %d times; give at most %d directions", len(o.Spreads), maxSpreads)
	case len(m.Noise) > 0:
		return usage.Errorf("under noise the law is fitted where the noise leads the state, so it doesn't go with --spread; leave that out")
	}
	o.LawAccuracy = cmp.Or(o.LawAccuracy, defaultLawAccuracy)
	_, err := record.Spreads(p, o.Spreads)
	return err
}

// region returns the region of the run's law, with the samples that the store has for it.
func (s *solve) region(ctx context.Context, drafts *record.Drafts) (r optimum.Region, err error) {
	if len(s.options.Spreads) == 0 {
		return r, nil
	}
	r.Accuracy = s.options.LawAccuracy
	r.Checkpoint = func(samples []optimum.Sample) { drafts.OfferSamples(ctx, s.Run, samples) }
	r.Spreads, err = record.Spreads(s.problem, s.options.Spreads)
	if err != nil || s.options.Force {
		return r, err
	}
	r.Known, err = record.KnownSamples(ctx, s.store, s.Run, s.problem.Model())
	if len(r.Known) > 0 {
		settings.Tell(s.options.Note, fmt.Sprintf("the law starts from those of %d stored samples that lie in its region", len(r.Known)))
	}
	return r, err
}

// spreadValues tells, for a run's id, what the spreads evaluate to. They may use parameters that the problem's id leaves out.
func (s *solve) spreadValues() string {
	spreads, err := record.Spreads(s.problem, s.options.Spreads)
	if err != nil || len(spreads) == 0 {
		return "" // the error was reported when the options were resolved
	}
	return fmt.Sprintf(" %.9g", spreads)
}
