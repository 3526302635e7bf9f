package offline

import (
	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
)

// The choices of Options.Scheme, which online.Options.Scheme takes too.
const (
	ImplicitEuler = settings.ImplicitEuler
	ExplicitEuler = settings.ExplicitEuler
	Trapezoid     = settings.Trapezoid
)

// The choices of Options.Snapshots: the nodes of a tree, or one trajectory for each constant control.
const (
	SnapshotsTree     = settings.SnapshotsTree
	SnapshotsConstant = settings.SnapshotsConstant
)

// The choices of Options.Criterion: whether Energy is a share of the sum of the singular values, or of their squares.
const (
	CriterionSum     = settings.CriterionSum
	CriterionSquares = settings.CriterionSquares
)

// The choices of Options.DEIM: points by a pivoted QR factorisation, by the greedy rule, or no interpolation.
const (
	DEIMPivotedQR = settings.DEIMPivotedQR
	DEIMGreedy    = settings.DEIMGreedy
	DEIMOff       = settings.DEIMOff
)

var (
	// ErrStep is matched by the error of a time step that has no finite solution.
	ErrStep = stepper.ErrStep
	// ErrMemory is matched by the error of work that would pass Resources.MaxMemory, or the memory of the machine.
	ErrMemory = budget.ErrMemory
)

// Resources bound a computation and report on it. They never change a result, and any may be left zero:
//
//	Threads            int           // workers; 0 takes every core
//	MaxMemory          int64         // bytes for each stage; 0 takes 80% of what the machine allows
//	CheckpointInterval time.Duration // least time between checkpoints; 0 is 20 seconds
//	Progress           func(stage string, level, levels, nodes int, bytes int64)
//	Note               func(text string) // told at once of a resumed tree, a raised rank and the like
//	NearMiss           func(text string) // told of a stored result that differs in one setting
type Resources = settings.Resources

// Options are the settings of `hjbdb offline`. A zero value takes the default.
type Options struct {
	// Accuracy, if set, makes the basis that a solve to any accuracy starts from. Only Force and the Resources go
	// with it. If no other option is given, the problem may imply it, as for online.Options.
	Accuracy float64 `json:",omitempty"`
	// Dt is the time step of the snapshots; the default is a tenth of the horizon.
	Dt float64
	// Controls is the number of values of each control; the default is 2.
	Controls int
	// Prune is the distance within which snapshots merge. If nil, it is Dt squared,
	// and rises where a level would have more than 5000 nodes.
	Prune *float64
	// Scheme steps the snapshots in time; the default is ImplicitEuler.
	Scheme string
	// Snapshots is their kind; the default is SnapshotsTree.
	Snapshots string
	// Initial holds expressions of further initial states, whose snapshots are added.
	Initial []string
	// Rank overrides the least rank whose singular values reach Energy, by default 0.999, of their sum.
	Rank   int
	Energy float64
	// Criterion says what Energy is a share of; the default is CriterionSum.
	Criterion string
	// DEIM chooses the interpolation points; the default is DEIMPivotedQR.
	DEIM string
	// DEIMRank overrides the least number of points that reaches Energy and is at least the rank.
	DEIMRank int
	// Force computes again what is stored.
	Force bool
	Resources
}
