// Package settings says once what each setting of the offline stage and of a solve is. An entry of
// the [Table] gives its flag and help, its default and check, its part in a result's id, and how it
// appears in `query show`, `compare`, a plot's legend and the report.
//
// A new setting is a field of online.Options or offline.Options, and an entry in table.go.
package settings

import (
	"cmp"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/storage"
)

// Part is the kind of result that a setting shapes.
type Part int

// The parts. The settings of a tree serve a run and a set of snapshots alike; those of the work change no result.
const (
	OfTree Part = iota
	OfRun
	OfSnapshots
	OfBasis
	OfWork
)

// Setting is an entry of the table. All but Name, Part, Field, Help and Kind may be left out.
type Setting struct {
	// Name is the flag's, without dashes.
	Name string
	Part Part
	// Field names the field of the options that takes the value.
	Field string
	// Help describes the flag, with the placeholder of its value in backquotes.
	Help string
	// Kind reads and checks a value.
	Kind Kind
	// Default is written as the flag's value would be. It is empty if there is none, or if it depends on the problem.
	Default string
	// SnapshotHelp, if set, gives a tree's setting to the offline stage too. SnapshotDefault then replaces Default there.
	SnapshotHelp, SnapshotDefault string
	// SolveOnly keeps a setting of the work from the offline stage.
	SolveOnly bool
	// Excludes names the flags that don't go with this one. SkipsOffline adds all those of the offline stage.
	Excludes     []string
	SkipsOffline bool
	// WithAccuracy marks a setting that a solve to an accuracy takes. The others shape a plain tree or its basis.
	WithAccuracy bool

	// Value returns the setting as it came out in a result, or nil where it doesn't apply.
	Value func(Result) Value
	// Asked returns what a command must give the flag to get the result, or nil for no flag. The default is
	// Value, unless that is 0 or false.
	Asked func(Result) Value
	// Amended marks what can be added to a stored run, and is therefore missing from its stored command.
	Amended bool
	// Implied reports whether the value only follows from other settings, as the threshold does from dt.
	Implied func(Result) bool
	// Replaces names a setting that this one is another way to give.
	Replaces string

	// Place orders the settings in the text that is hashed into an id; 0 leaves a setting out.
	// Spelling is the setting's part of that text. Without it, the part is "{--name value}", and there is none
	// unless the setting is asked for. So a new setting takes the next place and no Spelling, and old ids stay.
	Place    int
	Spelling func(Result) string

	// Heading names the setting in the report, and Remark follows its value there and in `query show`.
	Heading string
	Remark  func(Result) string
	// Label names the value in a legend; the default is "name value". A Minor one is used only if it must be.
	Label func(Result) string
	Minor bool
}

// Result holds the records that the settings of a result are read from. Those that don't apply are nil.
type Result struct {
	// Model is needed only to write a command or to name a difference.
	Model *model.Model
	Run   *storage.Run
	// Snapshots are a basis's sets, the one from the problem's own initial state first.
	Snapshots []*storage.Snapshots
	Basis     *storage.Basis
}

// tree returns the run's tree or, without a run, that of the snapshots.
func (r Result) tree() *storage.Tree {
	if r.Run != nil {
		return &r.Run.Tree
	}
	return &r.Snapshots[0].Tree
}

// has reports whether the result holds the record of a part.
func (r Result) has(part Part) bool {
	switch part {
	case OfTree:
		return r.Run != nil || len(r.Snapshots) > 0
	case OfRun:
		return r.Run != nil
	case OfSnapshots:
		return len(r.Snapshots) > 0
	case OfBasis:
		return r.Basis != nil
	}
	return false
}

// ToAccuracy reports whether the result is a run that was solved to an accuracy, or else the offline stage of one.
func (r Result) ToAccuracy() bool {
	if r.Run != nil {
		return r.Run.Answer != nil
	}
	return len(r.Snapshots) > 0 && r.Snapshots[0].Kind == SnapshotsProbe
}

// appliesTo reports whether a result has the setting. No flag shapes a search tree or a set of probes.
func (s *Setting) appliesTo(r Result) bool {
	switch {
	case !r.has(s.Part):
		return false
	case !r.ToAccuracy():
		return true
	case r.Run != nil:
		return s.WithAccuracy
	}
	return s.Part != OfTree
}

// In returns the setting's value in a result, or nil if it has none there.
func (s *Setting) In(r Result) Value {
	if s.Value == nil || !s.appliesTo(r) {
		return nil
	}
	return s.Value(r)
}

// asked returns the value that the result's command gives the flag, or nil.
func (s *Setting) asked(r Result) Value {
	if s.Asked != nil && s.appliesTo(r) {
		return s.Asked(r)
	}
	return unlessZero(s.In(r))
}

// Shown returns the value in a result with its remark, for people. It is empty if there is none.
func (s *Setting) Shown(r Result) string {
	value := s.In(r)
	if value == nil {
		return ""
	}
	if s.Remark == nil {
		return value.Text(shownDigits)
	}
	return value.Text(shownDigits) + s.Remark(r)
}

// Labelled returns the words for the value in a legend. They are empty if there is none.
func (s *Setting) Labelled(r Result) string {
	value := s.In(r)
	switch {
	case value == nil:
		return ""
	case s.Label != nil:
		return s.Label(r)
	}
	return s.Name + " " + value.Text(labelDigits)
}

// Identifying returns the settings that are part of an id, in the order of their places.
func Identifying() []*Setting {
	placed := slices.DeleteFunc(slices.Clone(Table), func(s *Setting) bool { return s.Place == 0 })
	slices.SortFunc(placed, func(a, b *Setting) int { return cmp.Compare(a.Place, b.Place) })
	return placed
}
