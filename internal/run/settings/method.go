package settings

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// DefaultAccuracy serves a problem that a tree alone can't solve, if none is given.
const DefaultAccuracy = 1e-4

// defaultNoisyAccuracy takes its place under noise.
const defaultNoisyAccuracy = 1e-2

// accuracy reads a relative error.
func accuracy(text string) (float64, error) {
	value, err := parse.Positive(text)
	if err == nil && value >= 1 {
		err = errors.New("it is relative to the cost, so it must be below 1, such as 1e-4")
	}
	return value, err
}

// Shaping returns the name of a given flag that shapes the plain tree or its basis, or "" if there is none.
func Shaping(flags []Flag, o Options) string {
	for _, f := range flags {
		shapes := f.Setting.Part != OfWork && (f.nested || !f.Setting.WithAccuracy)
		if shapes && f.Given(o) {
			return f.Name
		}
	}
	return ""
}

// ErrShaping returns the error of a flag that was given with --accuracy, and that Shaping named.
func ErrShaping(name string) error {
	return usage.Errorf("--accuracy chooses the tree and the basis itself, so it doesn't go with --%s; leave one out", name)
}

// FitsTree reports whether so many values of each control give choices that a tree can take.
func FitsTree(m *model.Model, count int) bool {
	size := 1.0
	for _, c := range m.Controls {
		if math.IsInf(c.High-c.Low, 0) {
			return false
		}
		size *= float64(cmp.Or(len(c.Values), count))
	}
	return size <= maxChoices
}

// BeyondTree names what a model asks for that no plain tree can honour, whatever its settings, or returns "".
func BeyondTree(m *model.Model) string {
	switch {
	case m.Endless():
		return "an infinite horizon"
	case m.MinHorizon > 0:
		return "a free final time"
	case slices.ContainsFunc(m.Terminal, func(c model.Constraint) bool { return c.Equality }):
		return "a final equality"
	}
	return ""
}

// defaultControls is the number of values of each control in a plain solve.
const defaultControls = 3

// ImpliedAccuracy returns the accuracy that applies when no flag gives one or shapes the tree: the problem
// file's, else the default if a plain tree can't solve the model, and else 0.
func ImpliedAccuracy(m *model.Model, ofFile float64) float64 {
	if ofFile == 0 && (BeyondTree(m) != "" || !FitsTree(m, defaultControls)) {
		if len(m.Noise) > 0 {
			return defaultNoisyAccuracy
		}
		return DefaultAccuracy
	}
	return ofFile
}
