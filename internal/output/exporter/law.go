package exporter

import (
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"sync"

	"github.com/hjbdb/hjbdb/internal/output/source"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

var (
	matlabName = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]{0,62}$`)
	})
	// matlabTaken matches the keywords, and the functions that a law's file defines or calls.
	matlabTaken = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(break|case|catch|classdef|continue|do|else|elseif|end|for|function|global|if|otherwise|parfor|persistent|return|spmd|switch|try|until|while|` +
			`project|enclose|tangents|meet_limits|eye|tables|pieces_at|is_switch|guess_plan|decide_plan|choose_piece|first_least|nargin|struct|predict|value_by|listed|abs|all|any|double|error|floor|inf|Inf|isempty|isfinite|isvector|max|min|numel|reshape|size|sort|sqrt|sum|zeros)$`)
	})
)

// lawWriter returns the function that writes a run's feedback law as source code.
func (e *exporter) lawWriter(format, path string) (func(io.Writer) error, error) {
	name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	switch {
	case e.Kind != storage.KindRun || e.options.Tree || e.options.Array != "":
		return nil, usage.Errorf("a %s file holds the feedback law of a run; name a run, without --tree, --modes, --snapshots or --array", format)
	case format == ".m" && (!matlabName().MatchString(name) || matlabTaken().MatchString(name)):
		return nil, usage.Errorf("MATLAB names a function after its file, and %q can't be the law's name; take letters, digits and _, as in law.m", name)
	}
	l, err := record.ReadLaw(e.ctx, e.store, e.run, e.options.Sensors)
	if err != nil {
		return nil, err
	}
	for _, at := range l.Sensors {
		e.Sensors = append(e.Sensors, int(at))
	}
	if e.run.Answer.Law.Checked == 0 && e.run.Sampling == nil {
		e.Notes = append(e.Notes, "this law holds only near the optimal path; solve with --spread for a region")
	}
	file := source.File{Law: l, Function: name, Header: e.lawHeader(l)}
	return func(w io.Writer) error { return source.Write(w, format, file) }, nil
}

// header collects the lines of a comment.
type header []string

func (h *header) add(format string, arguments ...any) {
	*h = append(*h, fmt.Sprintf(format, arguments...))
}

func (e *exporter) lawHeader(l *law.Law) []string {
	var h header
	h.add("Problem %s (%.12s), run %.12s, cost %.7g.", source.Quote(e.name), e.problem, e.ID, e.run.Cost)
	h.add("Times, states and controls are in the units of the problem file.")
	switch {
	case l.Stops():
		h.add("The final time is free. Once less than %.6g remains, stop at the earliest t + remaining", l.Finish)
		h.add("that the calls give from then on, and at t = %.12g at the latest.", e.model.Horizon)
	case l.Stationary():
		h.add("The horizon is infinite, and no gain depends on t.")
	default:
		h.add("t runs from 0 to %.12g. Beyond these ends, the law is that of the nearer one.", e.run.Answer.Horizon)
	}
	switch {
	case l.Tick > 0 && l.Held:
		h.add("Call the law at the multiples of %.12g, and hold its control between them.", l.Tick)
	case l.Tick > 0:
		h.add("Call the law well within every %.3g units of time.", l.Tick)
	}
	e.describeState(&h, l)
	h.add("")
	h.add("The controls, counted from 0:")
	for j, c := range e.model.Controls {
		if c.Values != nil {
			h.add("  %d: %s, one of %g", j, source.Quote(c.Name), c.Values)
		} else {
			h.add("  %d: %s, from %g to %g", j, source.Quote(c.Name), c.Low, c.High)
		}
	}
	e.describeRegion(&h, l)
	h.add("")
	if l.Plans != nil {
		h.add("The law follows the cheapest of some best sequences of switches that suits the state,")
		h.add("and moves its switching times with the state. The anchors tell only the region.")
		return h
	}
	if l.Hull {
		h.add("The law writes the state as a convex combination of anchors, at which the optimal control")
		h.add("is known, and takes the same combination of their controls. Gains correct for what is left.")
		return h
	}
	h.add("The law blends the clipped affine predictions of the nearest anchors: states at which")
	h.add("the optimal control and its gain are known. Each anchor moves linearly between knots.")
	return h
}

func (e *exporter) describeState(h *header, l *law.Law) {
	m := e.model
	h.add("")
	if l.Sensors != nil {
		h.add("The state holds only the readings of %d sensors, counted from 0:", l.Size)
		for i, at := range l.Sensors {
			h.add("  %d: %s, element %d of the whole state", i, source.Quote(record.PlaceName(m, int(at))), at)
		}
		return
	}
	h.add("The state has %d numbers, counted from 0:", l.Size)
	for _, field := range m.Fields {
		if field.Size == 1 {
			h.add("  %d: %s", field.Start, source.Quote(field.Name))
		} else {
			h.add("  %d to %d: %s", field.Start, field.Start+field.Size-1, source.Quote(field.Name))
		}
	}
	if len(m.Axes) > 0 {
		h.add("A field holds every grid point, the boundary included, and the last axis runs fastest:")
	}
	for i, axis := range m.Axes {
		h.add("  x%d has %d points, from %g in steps of %g", i+1, axis.Points, axis.Low, axis.Spacing)
	}
}

func (e *exporter) describeRegion(h *header, l *law.Law) {
	a := e.run.Answer
	h.add("")
	switch {
	case e.run.Sampling != nil:
		h.add("The region holds the states that the problem's noise leads to. The cost is the law's expected one.")
		return
	case a.Law.Checked == 0:
		h.add("The region holds the states near the optimal path. No excess was measured there.")
		return
	}
	h.add("The region holds the initial state plus from -1 to 1 times each of these, and what follows:")
	for _, spread := range a.Spreads {
		h.add("  %s", source.Quote(spread))
	}
	h.add("The law was built from %d optima. From %d other states, its closed loop cost more than the", a.Law.Samples, a.Law.Checked)
	h.add("optimum by %.2g%% in the median and %.2g%% at worst.", 100*a.Law.MedianExcess, 100*a.Law.WorstExcess)
	if len(e.model.Path)+len(e.model.Terminal) > 0 || a.Law.Violation > 0 {
		h.add("It violated a constraint by at most %.3g.", a.Law.Violation)
	}
	if a.Law.Shortfall != "" {
		h.add("The accuracy %g was NOT reached: %s.", a.LawAccuracy, source.Quote(a.Law.Shortfall))
	}
	if l.Sensors != nil {
		h.add("That was measured with the whole state; hjbdb simulate --sensors shows what the sensors lose.")
	}
}
