package settings

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
)

// The choices of the settings.
const (
	ImplicitEuler = "implicit-euler"
	ExplicitEuler = "explicit-euler"
	Trapezoid     = "trapezoid"

	OrderIndex    = "index"
	OrderCheapest = "cheapest"

	ScopeLevel = "level"
	ScopeAll   = "all"

	KeepTree = "tree"
	KeepPath = "path"

	SnapshotsTree     = "tree"
	SnapshotsConstant = "constant"
	// SnapshotsProbe is the kind of the snapshots of a solve to an accuracy. No flag chooses it.
	SnapshotsProbe = "probe"

	CriterionSum     = "sum"
	CriterionSquares = "squares"

	DEIMPivotedQR = "qr"
	DEIMGreedy    = "greedy"
	DEIMOff       = "off"
)

var schemeChoices = strings.Join(stepper.SchemeNames(), ", ") + " (default: " + ImplicitEuler + ")"

// Table lists every setting, in the order of the help and of a comparison.
// The places and spellings are released: a change to one would make every stored result a cache miss.
var Table = []*Setting{
	{
		Name: "accuracy", Part: OfRun, Field: "Accuracy", Kind: one(accuracy), WithAccuracy: true,
		Help:         "find the optimum in continuous time to the relative error `E`, such as 1e-4 (default: the file's)",
		SnapshotHelp: "make the basis that a solve to the accuracy `E` starts from; it serves every E",
		Value:        askedAccuracy,
		Place:        15,
		Heading:      "Accuracy",
	},
	{
		Name: "spread", Part: OfRun, Field: "Spreads", Kind: repeated(parse.NonEmpty), WithAccuracy: true,
		Help:    "make the feedback law serve initial states that differ by up to plus or minus `EXPRESSION`; may be repeated",
		Value:   spreads,
		Place:   16,
		Heading: "Spreads",
	},
	{
		Name: "law-accuracy", Part: OfRun, Field: "LawAccuracy", Kind: one(accuracy), WithAccuracy: true,
		Help:    "with --spread, let the closed loop cost at most the share `E` more than the optimum (default: 0.005)",
		Value:   lawAccuracy,
		Place:   17,
		Heading: "Accuracy of the law",
		Minor:   true,
	},
	{
		Name: "time-limit", Part: OfWork, Field: "TimeLimit", Kind: one(parse.Duration), SolveOnly: true,
		Help: "with --accuracy, stop after `TIME`, such as 30s, and keep the best control so far",
	},
	{
		Name: "dt", Part: OfTree, Field: "Dt", Kind: one(parse.Positive), WithAccuracy: true,
		Help:         "time `STEP`, which must divide the horizon (default: horizon/10); with --accuracy, the control's sampling time",
		SnapshotHelp: "time `STEP` of the snapshots (default: horizon/10)",
		Value:        timeStep,
		Place:        3,
		Spelling:     func(r Result) string { return fmt.Sprintf("%d %.12g", r.tree().Steps, r.tree().Dt) },
		Heading:      "Time step",
		Remark:       stepCount,
	},
	{
		Name: "controls", Part: OfTree, Field: "Controls", Kind: one(parse.AtLeast(1)), Default: "3", SnapshotDefault: "2",
		Help:         "space `M` values evenly over each control's range (default: 3)",
		SnapshotHelp: "take snapshots with `M` values of each control (default: 2)",
		Excludes:     []string{"control-values"},
		Value:        func(r Result) Value { return whole(r.tree().ControlCount) },
		Asked:        func(r Result) Value { return when(evenlySpaced(r), whole(r.tree().ControlCount)) },
		Place:        4,
		Spelling:     func(r Result) string { return fmt.Sprintf("%.12g", r.tree().Controls) },
		Heading:      "Values of a control",
		Label:        func(r Result) string { return fmt.Sprintf("%d controls", len(r.tree().Controls)) },
	},
	{
		Name: "control-values", Part: OfTree, Field: "ControlValues", Kind: one(parse.ListOf(parse.Finite)),
		Help:     "the values of a single control, as a `LIST` such as -1,0,2",
		Value:    func(r Result) Value { return choices(r.tree().Controls) },
		Asked:    func(r Result) Value { return when(!evenlySpaced(r), choices(r.tree().Controls)) },
		Replaces: "controls",
		Heading:  "Control values",
	},
	{
		Name: "prune", Part: OfTree, Field: "Prune", Kind: optional(parse.NonNegative),
		Help:         "merge nodes within `DISTANCE`; 0 is off (default: dt squared)",
		SnapshotHelp: "merge snapshots within `DISTANCE`; 0 is off (default: their step squared)",
		Value:        func(r Result) Value { return number(r.tree().Prune) },
		// Snapshots have a width only if no threshold was given.
		Asked:    func(r Result) Value { return when(r.Run != nil || r.tree().MaxWidth == 0, number(r.tree().Prune)) },
		Implied:  func(r Result) bool { return math.Abs(r.tree().Prune/(r.tree().Dt*r.tree().Dt)-1) < 1e-9 },
		Place:    6,
		Spelling: func(r Result) string { return Exact(r.tree().Prune) },
		Heading:  "Pruning threshold",
		Remark:   raisedThreshold,
		Minor:    true,
	},
	{
		Name: "scheme", Part: OfTree, Field: "Scheme", Kind: one(parse.OneOf(stepper.SchemeNames()...)), Default: ImplicitEuler,
		Help:         "time-stepping `SCHEME`: " + schemeChoices,
		SnapshotHelp: "`SCHEME` of the snapshots: " + schemeChoices,
		Value:        func(r Result) Value { return word(r.tree().Scheme) },
		Place:        5,
		Spelling:     func(r Result) string { return r.tree().Scheme },
		Heading:      "Scheme",
		Label:        func(r Result) string { return r.tree().Scheme },
	},
	{
		Name: "max-width", Part: OfTree, Field: "MaxWidth", Kind: one(parse.AtLeast(1)),
		Help:     "keep at most `W` new nodes a level, by raising the threshold as needed",
		Value:    func(r Result) Value { return whole(r.tree().MaxWidth) },
		Place:    7,
		Spelling: func(r Result) string { return fmt.Sprint(r.tree().MaxWidth) },
		Heading:  "Width limit (0 is none)",
		Label:    func(r Result) string { return fmt.Sprintf("width %d", r.tree().MaxWidth) },
		Minor:    true,
	},
	{
		Name: "merge-order", Part: OfTree, Field: "MergeOrder", Kind: one(parse.OneOf(OrderIndex, OrderCheapest)),
		Help:     "`ORDER` of a level's candidates: index (default), or cheapest, which --max-width implies",
		Value:    func(r Result) Value { return word(r.tree().MergeOrder) },
		Implied:  func(r Result) bool { return r.tree().MergeOrder == defaultOrder(r.tree().MaxWidth) },
		Place:    8,
		Spelling: func(r Result) string { return r.tree().MergeOrder },
		Heading:  "Merge order",
		Label:    func(r Result) string { return "merge by " + r.tree().MergeOrder },
		Minor:    true,
	},
	{
		Name: "merge-scope", Part: OfTree, Field: "MergeScope", Kind: one(parse.OneOf(ScopeLevel, ScopeAll)), Default: ScopeLevel,
		Help:     "`SCOPE` of merging: level (default), or all earlier levels too",
		Value:    func(r Result) Value { return word(r.tree().MergeScope) },
		Place:    9,
		Spelling: func(r Result) string { return r.tree().MergeScope },
		Heading:  "Merge scope",
		Label:    func(r Result) string { return "scope " + r.tree().MergeScope },
		Minor:    true,
	},
	{
		Name: "keep", Part: OfRun, Field: "Keep", Kind: one(parse.OneOf(KeepTree, KeepPath)), Default: KeepTree, WithAccuracy: true,
		Help:    "`WHAT` to store: tree (default), or path alone",
		Value:   func(r Result) Value { return word(r.Run.Keep) },
		Asked:   func(r Result) Value { return when(r.Run.Keep == KeepPath, word(KeepPath)) },
		Amended: true,
		Heading: "Kept in the store",
	},
	{
		Name: "polish", Part: OfRun, Field: "Polish", Kind: toggle,
		Help:    "improve the optimal path over continuous controls",
		Value:   func(r Result) Value { return onOff(r.Run.Polished != nil) },
		Amended: true,
		Heading: "Polished",
	},
	{
		// The tolerance chooses the basis, whose id then stands for it.
		Name: "tolerance", Part: OfRun, Field: "Tolerance", Kind: one(parse.Positive),
		Help: "refine the basis until value and cost differ by at most `E`, relative",
	},
	{
		Name: "full", Part: OfRun, Field: "Full", Kind: toggle, WithAccuracy: true,
		Help:         "solve the full model, without a basis",
		Excludes:     []string{"reuse-basis", "basis", "tolerance"},
		SkipsOffline: true,
		Value:        func(r Result) Value { return onOff(r.Run.Basis == "") },
		Heading:      "Full model",
	},
	{
		Name: "reuse-basis", Part: OfRun, Field: "ReuseBasis", Kind: toggle, WithAccuracy: true,
		Help:         "take the stored basis for these dynamics that was last made or asked for, and never compute one; with --accuracy, also go on from the first answer on it",
		Excludes:     []string{"basis"},
		SkipsOffline: true,
	},
	{
		Name: "basis", Part: OfRun, Field: "Basis", Kind: one(parse.NonEmpty), WithAccuracy: true,
		Help:         "project the problem on the stored basis `ID`",
		SkipsOffline: true,
		Value:        func(r Result) Value { return reference(r.Run.Basis) },
		Place:        1,
		Spelling:     func(r Result) string { return r.Run.Basis },
		Heading:      "Basis",
		Remark:       basisOrigin,
		Label:        rankOrFull,
	},
	{
		Name: "rank", Part: OfBasis, Field: "Rank", Kind: one(parse.AtLeast(1)),
		Help:    "keep `N` modes (default: by --energy)",
		Value:   func(r Result) Value { return whole(r.Basis.Rank) },
		Asked:   func(r Result) Value { return unlessZero(whole(r.Basis.Settings.Rank)) },
		Place:   13,
		Heading: "Rank",
		Remark:  func(r Result) string { return fmt.Sprintf(" (dropped tail %.3g)", r.Basis.Tail) },
		Minor:   true,
	},
	{
		Name: "energy", Part: OfBasis, Field: "Energy", Kind: one(parse.Fraction), Default: "0.999",
		Help:    "keep the fewest modes that reach this `SHARE` of the spectrum (default: 0.999)",
		Value:   func(r Result) Value { return number(r.Basis.Settings.Energy) },
		Place:   10,
		Heading: "Share of the spectrum",
		Minor:   true,
	},
	{
		Name: "criterion", Part: OfBasis, Field: "Criterion", Kind: one(parse.OneOf(CriterionSum, CriterionSquares)), Default: CriterionSum,
		Help:    "`RULE` for --energy: sum (default) of the singular values, or of their squares",
		Value:   func(r Result) Value { return word(r.Basis.Settings.Criterion) },
		Place:   11,
		Heading: "Rule for that share",
		Minor:   true,
	},
	{
		Name: "deim", Part: OfBasis, Field: "DEIM", Kind: one(parse.OneOf(DEIMPivotedQR, DEIMGreedy, DEIMOff)), Default: DEIMPivotedQR,
		Help:    "`METHOD` for the DEIM points: qr (default), greedy, or off for plain POD",
		Value:   func(r Result) Value { return word(r.Basis.Settings.DEIM) },
		Place:   12,
		Heading: "DEIM method",
		Minor:   true,
	},
	{
		Name: "deim-rank", Part: OfBasis, Field: "DEIMRank", Kind: one(parse.AtLeast(1)),
		Help:    "use `N` DEIM points (default: by --energy, at least the rank)",
		Value:   func(r Result) Value { return whole(len(r.Basis.Reduction.Points)) },
		Asked:   func(r Result) Value { return unlessZero(whole(r.Basis.Settings.DEIMRank)) },
		Place:   14,
		Heading: "DEIM points",
		Minor:   true,
	},
	{
		Name: "snapshots", Part: OfSnapshots, Field: "Snapshots", Kind: one(parse.OneOf(SnapshotsTree, SnapshotsConstant)), Default: SnapshotsTree,
		Help:     "`KIND` of snapshots: tree (default), or constant for one trajectory a control",
		Value:    func(r Result) Value { return word(r.Snapshots[0].Kind) },
		Place:    2,
		Spelling: func(r Result) string { return r.Snapshots[0].Kind },
	},
	{
		// Each initial state gives a set of snapshots, whose id holds the state's numbers and not this text.
		Name: "initial", Part: OfSnapshots, Field: "Initial", Kind: repeated(parse.NonEmpty),
		Help:  "also take snapshots from the initial state `EXPRESSION`; may be repeated",
		Value: func(r Result) Value { return word(r.Snapshots[0].Initial) },
		Asked: furtherInitialStates,
	},
	{
		Name: "threads", Part: OfWork, Field: "Threads", Kind: one(parse.AtLeast(1)),
		Help: "work on `N` threads (default: all cores)",
	},
	{
		Name: "max-memory", Part: OfWork, Field: "MaxMemory", Kind: one(parse.ByteSize),
		Help: MemoryHelp,
	},
	{
		Name: "checkpoint-interval", Part: OfWork, Field: "CheckpointInterval", Kind: one(parse.Duration),
		Help: "save finished levels at most every `TIME` (default: 20s)",
	},
	{
		Name: "force", Part: OfWork, Field: "Force", Kind: toggle,
		Help: "compute the result even if it is stored",
	},
}

// when returns the value if the condition holds, and else nil.
func when(condition bool, v Value) Value {
	if !condition {
		return nil
	}
	return v
}

func askedAccuracy(r Result) Value {
	if r.Run.Answer == nil {
		return nil
	}
	return number(r.Run.Answer.Accuracy)
}

func spreads(r Result) Value {
	if r.Run.Answer == nil {
		return nil
	}
	return when(len(r.Run.Answer.Spreads) > 0, texts(r.Run.Answer.Spreads))
}

func lawAccuracy(r Result) Value {
	if r.Run.Answer == nil {
		return nil
	}
	return unlessZero(number(r.Run.Answer.LawAccuracy))
}

// timeStep returns the step of a plain tree, or the sampling time of an answer that has one.
func timeStep(r Result) Value {
	if r.ToAccuracy() {
		return unlessZero(number(r.Run.Answer.SamplingTime))
	}
	return number(r.tree().Dt)
}

func stepCount(r Result) string {
	if r.ToAccuracy() {
		return " (sampling time)"
	}
	return fmt.Sprintf(" (%d steps)", r.tree().Steps)
}

// evenlySpaced reports whether a count alone gives the tree's control values.
func evenlySpaced(r Result) bool {
	if r.Run == nil {
		return true // the offline stage takes no list
	}
	even, _, _ := controlProduct(r.Model.Controls, r.tree().ControlCount, nil)
	return fmt.Sprintf("%.12g", even) == fmt.Sprintf("%.12g", r.tree().Controls)
}

func raisedThreshold(r Result) string {
	t := r.tree()
	if len(t.Thresholds) == 0 || slices.Max(t.Thresholds) <= t.Prune {
		return ""
	}
	return fmt.Sprintf(" (raised up to %.4g for the width)", slices.Max(t.Thresholds))
}

func basisOrigin(r Result) string {
	switch {
	case r.Run.Basis == "":
		return "none"
	case r.Basis == nil:
		return ""
	}
	return fmt.Sprintf(" (from %d snapshots)", r.Basis.Snapshots)
}

func rankOrFull(r Result) string {
	if r.Run.Rank == 0 {
		return "full"
	}
	return fmt.Sprintf("rank %d", r.Run.Rank)
}

func furtherInitialStates(r Result) Value {
	var expressions texts
	for _, set := range r.Snapshots[1:] {
		expressions = append(expressions, set.Initial)
	}
	return when(len(expressions) > 0, expressions)
}
