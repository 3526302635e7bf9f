package stepper_test

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/reduce/pod"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
)

// diagonalChoices returns three choices in line, within the controls' ranges.
func diagonalChoices(m *model.Model) [][]float64 {
	choices := make([][]float64, 3)
	for c := range choices {
		for _, control := range m.Controls {
			low := max(control.Low, min(-1, control.High-1))
			high := min(control.High, low+2)
			choices[c] = append(choices[c], low+(high-low)*float64(c)/2)
		}
	}
	return choices
}

// unconstrained returns the system without what could leave a small tree with no path.
func unconstrained(sys *model.System) *model.System {
	sys.Controls = nil
	sys.Path = nil
	sys.Terminal = nil
	if sys.Final.Uses(graph.UsesControl) {
		sys.Final = graph.Scalar(0)
	}
	return sys
}

// reduced returns the model on four modes of its paths under constant controls.
func reduced(t *testing.T, m *model.Model, dt float64, choices [][]float64) *model.System {
	t.Helper()
	full, err := stepper.New(unconstrained(m.System()), "implicit-euler", dt, choices)
	if err != nil {
		t.Fatal(err)
	}
	var samples []reduce.Sample
	var snapshots [][]float64
	for c := range choices {
		states, _, err := full.Replay(t.Context(), slices.Repeat([]int{c}, 4))
		if err != nil {
			t.Fatal(err)
		}
		snapshots = append(snapshots, states...)
		for n, x := range states {
			samples = append(samples, reduce.Sample{X: x, Time: float64(n) * dt})
		}
	}
	spectrum, err := pod.POD(t.Context(), snapshots, 1)
	if err != nil {
		t.Fatal(err)
	}
	basis := spectrum.Modes(min(4, len(spectrum.Values)))
	ops, err := reduce.Project(t.Context(), m, basis, samples, choices, reduce.Options{Method: "qr", Energy: 0.999})
	if err != nil {
		t.Fatal(err)
	}
	sys, _, err := reduce.Assemble(m, basis, ops)
	if err != nil {
		t.Fatal(err)
	}
	return sys
}

// checkIdentical compares whole trees: on one thread, on several, and resumed by a new stepper.
func checkIdentical(t *testing.T, sys *model.System, scheme string, dt float64, choices [][]float64, o tree.Options) {
	t.Helper()
	grow := func(o tree.Options) (*tree.Tree, error) {
		s, err := stepper.New(sys, scheme, dt, choices)
		if err != nil {
			t.Fatal(err)
		}
		o.Choices = s.Branches()
		o.Chances = s.Chances()
		return tree.Grow(t.Context(), s, s.Root(), o)
	}
	o.Threads = 1
	want, err := grow(o)
	if err != nil {
		t.Fatal(err)
	}
	o.Threads = 3
	if got, err := grow(o); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("three threads give another tree (%v)", err)
	}
	stop := errors.New("stopped")
	interrupted := o
	interrupted.Grown = func(levels []tree.Level) error {
		if len(levels) < 3 {
			return nil
		}
		o.Resume = slices.Clone(levels)
		return stop
	}
	if _, err := grow(interrupted); !errors.Is(err, stop) {
		t.Fatal(err)
	}
	if got, err := grow(o); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("a resume gives another tree (%v)", err)
	}
}

func TestTreesAreIdenticalForAnyThreadsAndAfterAResume(t *testing.T) {
	modes := map[string]tree.Options{"plain": {}, "width": {MaxWidth: 20, Cheapest: true}, "shared": {Shared: true}}
	for _, name := range examples.Names() {
		p, err := examples.Load(name, nil)
		if err != nil {
			t.Fatal(err)
		}
		m := p.Model()
		dt := m.Horizon / 100
		choices := diagonalChoices(m)
		// A level must have several tasks, and a task has more parents the smaller they are.
		steps := 7
		if len(m.Initial) > 200 {
			steps = 4
		}
		for form, sys := range map[string]*model.System{"full": m.System(), "reduced": reduced(t, m, dt, choices)} {
			for mode, o := range modes {
				for _, scheme := range []string{"implicit-euler", "trapezoid", "explicit-euler"} {
					if scheme != "implicit-euler" && mode != "plain" || o.Shared && len(sys.Noise) > 0 {
						continue
					}
					t.Run(fmt.Sprint(name, "/", form, "/", mode, "/", scheme), func(t *testing.T) {
						o.Steps = steps
						if form == "reduced" {
							o.Steps = 7
						}
						if len(sys.Noise) > 0 {
							o.Steps = 4
						}
						o.Discount = 1
						o.Prune = 1e-7
						o.KeepPaths = true
						step := dt
						if scheme == "explicit-euler" {
							step /= 1000 // for stability
						}
						checkIdentical(t, unconstrained(sys), scheme, step, choices, o)
					})
				}
			}
		}
	}
}
