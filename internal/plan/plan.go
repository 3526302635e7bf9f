// Package plan holds what the offline and online stages share: resolving a tree's
// settings, naming results, and growing the tree. It imports storage and problem.
package plan

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/stepper"
	"github.com/hjbdb/hjbdb/internal/tree"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// algorithm is raised whenever a change to the numerics could change a result.
const algorithm = 1

const maxSteps, maxChoices = 1_000_000, math.MaxUint16

// Resources bound a computation without changing its result.
type Resources struct {
	// Threads is the number of workers; 0 takes every core.
	Threads int
	// MaxMemory bounds a tree's bytes; 0 takes 80% of what the machine allows.
	MaxMemory int64
	// Progress, if set, is called as a tree grows.
	Progress func(stage string, level, levels, nodes int, bytes int64)
}

// Header returns the header of a result, whose id is the hash of the text of its inputs.
func Header(p *problem.Problem, inputs string) storage.Header {
	h := storage.Header{ID: fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, algorithm, p.ID(), inputs))), Problem: p.ID(), Algorithm: algorithm}
	if info, ok := debug.ReadBuildInfo(); ok {
		h.Version = info.Main.Version
	}
	return h
}

// Register stores the problem, so that the store alone can answer queries on its results.
func Register(ctx context.Context, store *storage.Store, p *problem.Problem) error {
	record := &storage.Problem{Header: Header(p, ""), Name: p.Name(), Dynamics: p.DynamicsID(), Dimension: p.Dimension()}
	record.ID = p.ID()
	for _, c := range p.Model().Controls {
		record.Controls = append(record.Controls, c.Name)
	}
	return store.PutProblem(ctx, record, p.Archive())
}

// Find returns the stored result that read gives for an id, or nil if there is none.
func Find[T storage.Snapshots | storage.Basis | storage.Run](ctx context.Context, store *storage.Store, read func(*storage.Reader, string) (*T, error), id string) (found *T, err error) {
	err = store.View(ctx, func(r *storage.Reader) error {
		if found, err = read(r, id); errors.Is(err, storage.ErrNotFound) {
			return nil
		}
		return err
	})
	return found, err
}

// Resolve fills in a tree's settings. Listed values replace count evenly spaced ones.
func Resolve(m *model.Model, dt float64, count int, listed []float64, prune *float64, scheme string) (storage.Tree, error) {
	dt = cmp.Or(dt, m.Horizon/10)
	steps := max(1, math.Round(m.Horizon/dt))
	if !(math.Abs(steps*dt-m.Horizon) <= 1e-9*m.Horizon) || steps > maxSteps {
		return storage.Tree{}, usage.Errorf("dt %g does not divide the horizon %g into at most %d steps; use --dt %.12g", dt, m.Horizon, maxSteps, m.Horizon/min(steps, maxSteps))
	}
	dt = m.Horizon / steps
	t := storage.Tree{
		Dt: dt, Steps: int(steps), ControlCount: cmp.Or(len(listed), count), Controls: [][]float64{nil},
		Scheme: cmp.Or(scheme, "implicit-euler"), Prune: dt * dt, MergeOrder: "index", MergeScope: "level",
	}
	if prune != nil {
		t.Prune = *prune
	}
	if !(t.Prune >= 0) || t.ControlCount < 1 || math.Pow(float64(t.ControlCount), float64(len(m.Controls))) > maxChoices {
		return t, usage.Errorf("--prune can't be negative, and --controls must give 1 to %d choices", maxChoices)
	}
	for _, c := range m.Controls {
		values := slices.Sorted(slices.Values(listed))
		if len(listed) > 0 && (len(m.Controls) > 1 || !(values[0] >= c.Low && values[len(values)-1] <= c.High)) {
			return t, usage.Errorf("--control-values needs a single control, and values within its range; %s has [%g, %g]", c.Name, c.Low, c.High)
		}
		for len(values) < t.ControlCount {
			values = append(values, c.Low+(c.High-c.Low)*float64(len(values))/float64(max(1, count-1)))
		}
		var product [][]float64
		values = slices.Compact(values)
		for _, earlier := range t.Controls {
			for _, v := range values {
				product = append(product, append(slices.Clone(earlier), v))
			}
		}
		t.Controls = product
	}
	return t, nil
}

// Key returns the text of the settings that determine a tree.
func Key(t storage.Tree) string {
	return fmt.Sprintf("%d %v %s %.12g %d %s %s", t.Steps, t.Controls, t.Scheme, t.Prune, t.MaxWidth, t.MergeOrder, t.MergeScope)
}

// Grow solves a system's tree, and records its shape in t.
func Grow(ctx context.Context, stage string, sys *model.System, t *storage.Tree, keepStates bool, r Resources) (*tree.Tree, error) {
	s, err := stepper.New(sys, t.Scheme, t.Dt, t.Controls)
	if err != nil {
		return nil, err
	}
	o := tree.Options{
		Steps: t.Steps, Choices: len(t.Controls), Discount: math.Exp(-sys.Discount * t.Dt), Prune: t.Prune,
		MaxWidth: t.MaxWidth, Threads: r.Threads, MaxMemory: r.MaxMemory, KeepStates: keepStates,
	}
	if r.Progress != nil {
		o.Progress = func(level, nodes int, bytes int64) { r.Progress(stage, level, t.Steps, nodes, bytes) }
	}
	grown, err := tree.Grow(ctx, s, sys.Initial, o)
	if full, ok := errors.AsType[*tree.MemoryError](err); ok {
		err = fmt.Errorf("%s tree of %d steps: %w; raise --prune from %.3g, lower --controls, take --dt %.12g or more, or raise --max-memory",
			stage, t.Steps, err, t.Prune, t.Dt*float64(t.Steps)/float64(max(1, full.Level-1)))
	}
	if err != nil {
		return nil, err
	}
	for _, level := range grown.Levels {
		t.LevelSizes = append(t.LevelSizes, level.Size)
		t.Thresholds = append(t.Thresholds, level.Threshold)
	}
	return grown, nil
}
