package main

import (
	"context"
	"io/fs"
	"time"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// This file compiles only while every released name, field and method is there with its released type.
// Lines are added to it at a release, and never changed.

// has takes a value of the type T.
func has[T any](T) {}

func _() {
	has[problem.BoundaryKind](problem.Dirichlet)
	has[error](problem.ErrInput)
	has[func(string, map[string]float64) (*problem.Problem, error)](problem.Load)
	has[func(fs.FS, string, map[string]float64) (*problem.Problem, error)](problem.LoadFS)
	has[problem.BoundaryKind](problem.Neumann)
	has[func(problem.Spec) (*problem.Problem, error)](problem.New)
	has[func(string, []byte, map[string]float64) (*problem.Problem, error)](problem.Parse)
	has[problem.BoundaryKind](problem.Periodic)
	has[func([]byte, map[string]float64) (*problem.Problem, error)](problem.Restore)
}

func _(v *problem.Array) {
	has[[]int](v.Shape)
	has[[]float64](v.Values)
	has[[]int](v.Rows)
	has[[]int](v.Columns)
}

func _(v *problem.Axis) {
	has[float64](v.Low)
	has[float64](v.High)
	has[int](v.Points)
}

func _(v *problem.BoundaryKind) {
	_ = string(*v)
}

func _(v *problem.Condition) {
	has[problem.BoundaryKind](v.Kind)
	has[string](v.Value)
}

func _(v *problem.Problem) {
	has[func() []byte](v.Archive)
	has[func() int](v.Dimension)
	has[func() string](v.DynamicsID)
	has[func(string, float64) ([]float64, error)](v.Field)
	has[func() string](v.ID)
	_ = v.Model
	has[func() string](v.Name)
	has[func() map[string]float64](v.Parameters)
	has[func(string) ([]float64, error)](v.ReadState)
	has[func() ([]problem.Term, error)](v.Terms)
}

func _(v *problem.Range) {
	has[float64](v.Low)
	has[float64](v.High)
}

func _(v *problem.Spec) {
	has[string](v.Name)
	has[float64](v.Horizon)
	has[float64](v.Discount)
	has[map[string]float64](v.Parameters)
	has[[]problem.Axis](v.Grid)
	has[map[string]problem.Range](v.Controls)
	has[map[string]problem.State](v.States)
	has[map[string]problem.Array](v.Data)
	has[string](v.Running)
	has[string](v.Final)
}

func _(v *problem.State) {
	has[string](v.Initial)
	has[string](v.Rate)
	has[string](v.Mass)
	has[int](v.Size)
	has[[]problem.Condition](v.Boundary)
}

func _(v *problem.Term) {
	has[string](v.Key)
	has[string](v.Text)
	has[string](v.Reduction)
}

func _(p *problem.Problem) {
	has[float64](p.Model().Horizon)
	has[float64](p.Model().Discount)
	_ = p.Model().Controls
	has[[]int32](p.Model().Free)
	has[[]float64](p.Model().Offset)
	has[[]float64](p.Model().Initial)
	_ = p.Model().Rate
	_ = p.Model().Running
	_ = p.Model().Final
	_ = p.Model().Mass
	_ = p.Model().Axes
	_ = p.Model().Fields
	has[func() []string](p.Model().ControlNames)
	has[func([]float64) []float64](p.Model().State)
	has[func() []string](p.Model().StateNames)
	_ = p.Model().System
	has[func([]float64) []float64](p.Model().Unknowns)
}

func _() {
	has[func(*problem.Problem, offline.Options) (string, error)](offline.ID)
	has[func(context.Context, *storage.Store, *problem.Problem, *storage.Basis, offline.Refinement) (*offline.Result, error)](offline.Refine)
	has[func(*problem.Problem, *storage.Basis, offline.Refinement) string](offline.RefinedID)
	has[func(context.Context, *storage.Store, *problem.Problem, offline.Options) (*offline.Result, error)](offline.Run)
}

func _(v *offline.Options) {
	has[float64](v.Dt)
	has[int](v.Controls)
	has[*float64](v.Prune)
	has[string](v.Scheme)
	has[string](v.Snapshots)
	has[[]string](v.Initial)
	has[int](v.Rank)
	has[float64](v.Energy)
	has[string](v.Criterion)
	has[string](v.DEIM)
	has[int](v.DEIMRank)
	has[bool](v.Force)
	has[offline.Resources](v.Resources)
}

func _(v *offline.Refinement) {
	has[int](v.Rank)
	has[*storage.Run](v.Path)
	has[[]string](v.Command)
	has[offline.Resources](v.Resources)
}

func _(v *offline.Resources) {
	has[int](v.Threads)
	has[int64](v.MaxMemory)
	has[func(string, int, int, int, int64)](v.Progress)
	has[func(string)](v.Note)
	has[func(string)](v.NearMiss)
	has[time.Duration](v.CheckpointInterval)
}

func _(v *offline.Result) {
	has[*storage.Basis](v.Basis)
	has[bool](v.Cached)
	has[float64](v.Seconds)
}

func _() {
	has[error](online.ErrNoBasis)
	has[func(context.Context, *storage.Store, *problem.Problem, online.Options) (*online.Planned, error)](online.Plan)
	has[func(context.Context, *storage.Store, *problem.Problem, []online.Case) ([]online.PlannedCase, error)](online.PlanSweep)
	has[func(context.Context, string, string) error](online.RunSlurmTask)
	has[func(context.Context, *storage.Store, *problem.Problem, online.Options) (*online.Result, error)](online.Solve)
	has[func(context.Context, *storage.Store, *problem.Problem, []online.Case, func(index int, o online.Outcome)) ([]online.Outcome, error)](online.Sweep)
	has[func(context.Context, *storage.Store, *problem.Problem, []online.Case, online.Cluster) ([]online.Outcome, error)](online.SweepOnSlurm)
	has[func(*problem.Problem, online.Options) (*online.Outline, error)](online.Validate)
}

func _(v *online.Case) {
	has[map[string]float64](v.Set)
	has[online.Options](v.Options)
}

func _(v *online.Cluster) {
	has[[]string](v.Command)
	has[string](v.Folder)
	has[string](v.Scratch)
	has[[]string](v.Options)
	has[bool](v.NoSubmit)
	has[bool](v.NoWait)
	has[func(string)](v.Progress)
}

func _(v *online.Options) {
	has[float64](v.Dt)
	has[int](v.Controls)
	has[[]float64](v.ControlValues)
	has[*float64](v.Prune)
	has[int](v.MaxWidth)
	has[string](v.MergeOrder)
	has[string](v.MergeScope)
	has[string](v.Scheme)
	has[string](v.Keep)
	has[bool](v.Full)
	has[bool](v.ReuseBasis)
	has[string](v.Basis)
	has[offline.Options](v.Offline)
	has[float64](v.Tolerance)
	has[bool](v.Polish)
	has[bool](v.Force)
	has[offline.Resources](v.Resources)
}

func _(v *online.Outcome) {
	has[*online.Result](v.Result)
	has[error](v.Err)
	has[string](v.Job)
}

func _(v *online.Outline) {
	has[int](v.Unknowns)
	has[[]problem.Term](v.Terms)
	has[float64](v.Dt)
	has[int](v.Steps)
	has[int](v.Choices)
	has[float64](v.UnprunedNodes)
	has[float64](v.Log10Nodes)
}

func _(v *online.Planned) {
	has[string](v.Run)
	has[string](v.Basis)
	has[bool](v.RunStored)
	has[bool](v.BasisStored)
}

func _(v *online.PlannedCase) {
	has[online.Planned](v.Planned)
	has[error](v.Err)
}

func _(v *online.Result) {
	has[*storage.Run](v.Run)
	has[bool](v.Cached)
	has[bool](v.BasisReused)
	has[[]string](v.Warnings)
	has[struct {
		Offline float64
		Solve   float64
		Store   float64
	}](v.Seconds)
}

func _() {
	has[func(context.Context, *storage.Store, string) (*storage.Basis, error)](query.Basis)
	has[func(context.Context, *storage.Store, query.CheckOptions) (*storage.Report, error)](query.Check)
	has[func(context.Context, *storage.Store, *storage.Run, int) ([]uint32, error)](query.Children)
	has[func(context.Context, *storage.Store, ...string) (*query.Comparison, error)](query.Compare)
	has[func(context.Context, *storage.Store, string, string, query.ExportOptions) (*query.Exported, error)](query.Export)
	has[func(context.Context, *storage.Store, *storage.Run, float64, []float64) (*query.Answer, error)](query.Feedback)
	has[func(context.Context, *storage.Store, query.Filter) (*query.Listing, error)](query.List)
	has[func(context.Context, *storage.Store, *storage.Run, float64, []float64) (*query.Answer, error)](query.Nearest)
	has[func(context.Context, *storage.Store, *storage.Run) (*query.Controller, error)](query.NewController)
	has[func(context.Context, *storage.Store, *storage.Run, int, int) (*query.Answer, error)](query.Node)
	has[func(context.Context, *storage.Store, *storage.Run, int, int) (*query.Answer, error)](query.NodeFeedback)
	has[func(context.Context, *storage.Store, []*storage.Run, string, string, query.PlotOptions) error](query.Plot)
	has[func() []string](query.PlotKinds)
	has[func(context.Context, *storage.Store, string, map[string]float64) (*problem.Problem, error)](query.Problem)
	has[func(context.Context, *storage.Store, *storage.Run, float64, []float64, int) (*query.Answer, error)](query.Replan)
	has[func(context.Context, *storage.Store, []*storage.Run, string, query.PlotOptions) error](query.Report)
	has[func(context.Context, *storage.Store, string) (*storage.Run, error)](query.Run)
	has[func(context.Context, *storage.Store, string) (*query.Record, error)](query.Show)
	has[func(context.Context, *storage.Store, *storage.Run, query.SimulateOptions) (*query.Simulation, error)](query.Simulate)
	has[func(context.Context, *storage.Store, *problem.Problem, query.StudyOptions) (*query.StudyResult, error)](query.Study)
	has[func(context.Context, *storage.Store, *storage.Run) ([][]float64, error)](query.Trajectory)
	has[func(context.Context, *storage.Store, *storage.Run, int) ([]float64, error)](query.Values)
	has[func(context.Context, *storage.Store, *storage.Run, func(level int, node int, coordinates []float64) error) error](query.Walk)
}

func _(v *query.Answer) {
	has[int](v.Level)
	has[int](v.Node)
	has[float64](v.Value)
	has[float64](v.Distance)
	has[bool](v.Far)
	has[[]float64](v.Control)
}

func _(v *query.CheckOptions) {
	has[bool](v.Deep)
	has[*storage.Store](v.Salvage)
}

func _(v *query.Comparison) {
	has[[]*storage.Run](v.Runs)
	has[[]query.Difference](v.Differences)
}

func _(v *query.Controller) {
	has[func(context.Context, float64, []float64) (*query.Answer, error)](v.Control)
}

func _(v *query.Difference) {
	has[string](v.Name)
	has[[]string](v.Values)
}

func _(v *query.Disturbance) {
	has[int](v.Step)
	has[string](v.Expression)
}

func _(v *query.DtStudy) {
	has[float64](v.Dt)
	has[query.StudyRun](v.StudyRun)
	has[*float64](v.Order)
	has[*float64](v.ErrorEstimate)
}

func _(v *query.ExportOptions) {
	has[bool](v.Tree)
	has[bool](v.Modes)
	has[bool](v.Snapshots)
	has[string](v.Array)
}

func _(v *query.Exported) {
	has[storage.Kind](v.Kind)
	has[string](v.ID)
	has[map[string][]int](v.Shapes)
	has[[]string](v.Notes)
}

func _(v *query.Filter) {
	has[string](v.Problem)
	has[float64](v.Dt)
	has[int](v.Controls)
}

func _(v *query.Listing) {
	has[[]*storage.Problem](v.Problems)
	has[[]*storage.Snapshots](v.Snapshots)
	has[[]*storage.Basis](v.Bases)
	has[[]*storage.Run](v.Runs)
	has[map[string][]string](v.Tags)
	has[map[string]int64](v.Sizes)
}

func _(v *query.PlotOptions) {
	has[*string](v.Title)
	has[[]string](v.Labels)
	has[int](v.SliceAxis)
	has[float64](v.SliceAt)
}

func _(v *query.RankStudy) {
	has[int](v.Rank)
	has[float64](v.Tail)
	has[int](v.DEIMRank)
	has[float64](v.DEIMConstant)
	has[*query.ReducedStudy](v.POD)
	has[*query.ReducedStudy](v.DEIM)
}

func _(v *query.Record) {
	has[storage.Header](v.Header)
	has[storage.Kind](v.Kind)
	has[[]string](v.Tags)
	has[int64](v.Size)
	has[*storage.Problem](v.Definition)
	has[*storage.Snapshots](v.Snapshots)
	has[*storage.Basis](v.Basis)
	has[*storage.Run](v.Run)
}

func _(v *query.ReducedStudy) {
	has[query.StudyRun](v.StudyRun)
	has[*float64](v.TreeError)
	has[float64](v.ValueError)
}

func _(v *query.SimulateOptions) {
	has[string](v.Policy)
	has[[]query.Disturbance](v.Disturbances)
	has[float64](v.Noise)
	has[uint64](v.Seed)
	has[int](v.Samples)
	has[int](v.MaxWidth)
}

func _(v *query.Simulation) {
	has[[]float64](v.Costs)
	has[float64](v.Cost)
	has[float64](v.Spread)
	has[[][]float64](v.Controls)
	has[float64](v.Distance)
	has[bool](v.Far)
}

func _(v *query.StudyOptions) {
	has[[]int](v.Ranks)
	has[[]float64](v.Dts)
	has[online.Options](v.Solve)
}

func _(v *query.StudyResult) {
	has[string](v.Problem)
	has[string](v.Name)
	has[*query.StudyRun](v.Full)
	has[[]query.RankStudy](v.Ranks)
	has[[]query.DtStudy](v.Dts)
	has[[]string](v.Warnings)
	has[func(*storage.Store, string) error](v.Plot)
}

func _(v *query.StudyRun) {
	has[string](v.Run)
	has[bool](v.Cached)
	has[int](v.Nodes)
	has[float64](v.Value)
	has[float64](v.Cost)
}

func _() {
	has[storage.Array](storage.Archive)
	has[func(string) error](storage.CheckTag)
	has[storage.Array](storage.Costs)
	has[storage.Array](storage.DEIMModes)
	has[error](storage.ErrDamaged)
	has[error](storage.ErrFormat)
	has[error](storage.ErrNotFound)
	has[storage.Kind](storage.KindBasis)
	has[storage.Kind](storage.KindCheckpoint)
	has[storage.Kind](storage.KindProblem)
	has[storage.Kind](storage.KindRun)
	has[storage.Kind](storage.KindSnapshots)
	has[storage.Array](storage.Links)
	has[storage.Array](storage.Modes)
	has[func(string, storage.Options) *storage.Store](storage.New)
	has[storage.Array](storage.Operators)
	has[storage.Array](storage.Origins)
	has[storage.Array](storage.Policy)
	has[storage.Array](storage.Spent)
	has[storage.Array](storage.States)
	has[storage.Array](storage.Values)
}

func _(v *storage.Array) {
	_ = string(*v)
}

func _(v *storage.Arrays) {
	has[func(storage.Array, int, ...[]float64)](v.AddFloats)
	has[func(storage.Array, int, ...[]uint16)](v.AddUint16s)
	has[func(storage.Array, int, ...[]uint32)](v.AddUint32s)
}

func _(v *storage.Basis) {
	has[storage.Header](v.Header)
	has[string](v.Dynamics)
	has[[]string](v.Sources)
	has[int](v.Snapshots)
	has[storage.BasisSettings](v.Settings)
	has[float64](v.Horizon)
	has[[][2]float64](v.Ranges)
	has[int](v.Dimension)
	has[int](v.Rank)
	has[[]float64](v.SingularValues)
	has[float64](v.Tail)
	has[storage.Reduction](v.Reduction)
	has[[]string](v.Notes)
	has[float64](v.Seconds)
}

func _(v *storage.BasisSettings) {
	has[int](v.Rank)
	has[float64](v.Energy)
	has[string](v.Criterion)
	has[string](v.DEIM)
	has[int](v.DEIMRank)
}

func _(v *storage.Checkpoint) {
	has[storage.Header](v.Header)
	has[string](v.Of)
	has[int](v.From)
	has[int](v.To)
	has[storage.Tree](v.Tree)
}

func _(v *storage.Collected) {
	has[int64](v.Before)
	has[int64](v.After)
	has[int64](v.Unfinished)
	has[int64](v.Live)
	has[int](v.Checkpoints)
	has[int64](v.CheckpointSize)
}

func _(v *storage.Finding) {
	has[storage.Ref](v.Ref)
	has[string](v.Message)
	has[func() string](v.String)
}

func _(v *storage.GCOptions) {
	has[bool](v.Checkpoints)
}

func _(v *storage.Header) {
	has[string](v.ID)
	has[string](v.Problem)
	has[time.Time](v.Created)
	has[string](v.Version)
	has[int](v.Algorithm)
	has[[]string](v.Command)
	has[int64](v.Bytes)
}

func _(v *storage.Kind) {
	_ = string(*v)
}

func _(v *storage.Merged) {
	has[[]storage.Ref](v.Copied)
	has[int](v.Present)
	has[[]string](v.Clashes)
}

func _(v *storage.Operator) {
	has[string](v.Kind)
	has[string](v.Factor)
	has[[]int](v.Shape)
}

func _(v *storage.Options) {
	has[time.Duration](v.LockTimeout)
	has[func()](v.OnWait)
}

func _(v *storage.Path) {
	has[[]int](v.Nodes)
	has[[]float64](v.Values)
	has[[]int](v.Choices)
}

func _(v *storage.Polished) {
	has[[][]float64](v.Controls)
	has[float64](v.Cost)
	has[int](v.Iterations)
}

func _(v *storage.Problem) {
	has[storage.Header](v.Header)
	has[string](v.Name)
	has[string](v.Dynamics)
	has[int](v.Dimension)
	has[[]string](v.Controls)
}

func _(v *storage.Reader) {
	has[func() ([]*storage.Basis, error)](v.Bases)
	has[func(string) (*storage.Basis, error)](v.Basis)
	has[func(string, storage.Array) ([]byte, error)](v.Bytes)
	has[func(string) ([]*storage.Checkpoint, error)](v.Checkpoints)
	has[func(string, storage.Array, int, int, int) ([]float64, error)](v.Floats)
	has[func(string) (storage.Ref, error)](v.Identify)
	has[func(string) (*storage.Problem, error)](v.Problem)
	has[func() ([]*storage.Problem, error)](v.Problems)
	has[func(storage.Kind, string) (string, error)](v.Resolve)
	has[func(string) (*storage.Run, error)](v.Run)
	has[func() ([]*storage.Run, error)](v.Runs)
	has[func(string) ([]*storage.Run, error)](v.RunsOf)
	has[func(string) (int64, error)](v.Size)
	has[func() ([]*storage.Snapshots, error)](v.SnapshotSets)
	has[func(string) (*storage.Snapshots, error)](v.Snapshots)
	has[func() (map[string][]string, error)](v.Tags)
	has[func(string, storage.Array, int, int, int) ([]uint16, error)](v.Uint16s)
	has[func(string, storage.Array, int, int, int) ([]uint32, error)](v.Uint32s)
}

func _(v *storage.Reduction) {
	has[string](v.Nonlinear)
	has[[]int](v.Points)
	has[float64](v.DEIMConstant)
	has[[]storage.Operator](v.Operators)
}

func _(v *storage.Ref) {
	has[storage.Kind](v.Kind)
	has[string](v.ID)
	has[func() string](v.String)
}

func _(v *storage.Report) {
	has[[]storage.Ref](v.Intact)
	has[[]storage.Finding](v.Damage)
	has[[]storage.Finding](v.Notes)
}

func _(v *storage.Run) {
	has[storage.Header](v.Header)
	has[string](v.Basis)
	has[storage.Reduction](v.Reduction)
	has[storage.Tree](v.Tree)
	has[string](v.Keep)
	has[int](v.Dimension)
	has[int](v.Rank)
	has[float64](v.Value)
	has[float64](v.Cost)
	has[float64](v.ReducedCost)
	has[storage.Path](v.Path)
	has[[]string](v.Notes)
	has[*storage.Polished](v.Polished)
	has[float64](v.SolveSeconds)
	has[func() [][]float64](v.PathControls)
}

func _(v *storage.Snapshots) {
	has[storage.Header](v.Header)
	has[string](v.Kind)
	has[storage.Tree](v.Tree)
	has[string](v.Initial)
	has[int](v.Dimension)
	has[[]string](v.Notes)
	has[float64](v.Seconds)
}

func _(v *storage.Store) {
	has[func(context.Context, string, func(*storage.Run)) error](v.AmendRun)
	has[func(context.Context) (*storage.Report, error)](v.Check)
	has[func(context.Context, string) error](v.DropCheckpoints)
	has[func(context.Context, storage.GCOptions) (*storage.Collected, error)](v.GC)
	has[func(context.Context, *storage.Store, ...string) (*storage.Merged, error)](v.Merge)
	has[func() string](v.Path)
	has[func(context.Context, *storage.Basis, *storage.Arrays) error](v.PutBasis)
	has[func(context.Context, *storage.Checkpoint, *storage.Arrays) error](v.PutCheckpoint)
	has[func(context.Context, *storage.Problem, []byte) error](v.PutProblem)
	has[func(context.Context, *storage.Run, *storage.Arrays) error](v.PutRun)
	has[func(context.Context, *storage.Snapshots, *storage.Arrays) error](v.PutSnapshots)
	has[func(context.Context, bool, ...string) ([]storage.Ref, error)](v.Remove)
	has[func(context.Context, *storage.Store) (*storage.Report, error)](v.Salvage)
	has[func(context.Context, string, string) error](v.Tag)
	has[func(context.Context, storage.Kind, string) error](v.Touch)
	has[func(context.Context, string) error](v.Untag)
	has[func(context.Context, func(*storage.Reader) error) error](v.View)
}

func _(v *storage.Tree) {
	has[float64](v.Dt)
	has[int](v.Steps)
	has[[][]float64](v.Controls)
	has[int](v.ControlCount)
	has[string](v.Scheme)
	has[float64](v.Prune)
	has[int](v.MaxWidth)
	has[string](v.MergeOrder)
	has[string](v.MergeScope)
	has[[]int](v.LevelSizes)
	has[[]float64](v.Thresholds)
	has[func() int](v.Nodes)
	has[func(int) int](v.Width)
}

func _() {
	has[func(string) map[string][]byte](examples.Data)
	has[func(string, map[string]float64) (*problem.Problem, error)](examples.Load)
	has[func() []string](examples.Names)
	has[func(string) ([]byte, bool)](examples.Source)
}
