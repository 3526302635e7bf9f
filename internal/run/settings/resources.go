package settings

import (
	"cmp"
	"time"

	"github.com/hjbdb/hjbdb/internal/budget"
)

// Resources bound a computation without changing its result. They travel to Slurm tasks as JSON, without the callbacks.
type Resources struct {
	// Threads is the number of workers; 0 takes every core.
	Threads int
	// MaxMemory bounds the bytes of each stage; 0 takes 80% of what the machine allows.
	MaxMemory int64
	// Progress, if set, is called as a tree grows.
	Progress func(stage string, level, levels, nodes int, bytes int64) `json:"-"`
	// Note, if set, is told at once what a user may want to know before a long computation ends.
	Note func(text string) `json:"-"`
	// NearMiss, if set, is told of a stored result that differs in one setting from one that is about to be computed.
	NearMiss func(text string) `json:"-"`
	// CheckpointInterval is the least time between two checkpoints; 0 is 20 seconds.
	CheckpointInterval time.Duration
}

// MemoryHelp describes --max-memory, which every command takes.
const MemoryHelp = "keep the process within `SIZE` of memory, such as 8GB (default: 80% of the machine's)"

// Tell passes a text to Note or NearMiss, unless that is nil.
func Tell(listener func(string), text string) {
	if listener != nil {
		listener(text)
	}
}

// Memory returns the bytes that a computation may take.
func Memory(r Resources) int64 {
	if r.MaxMemory > 0 {
		return r.MaxMemory
	}
	return budget.Default()
}

// Announce shows a stage that has no levels on the progress line, if there is one.
func Announce(r Resources, stage string) {
	if r.Progress != nil {
		r.Progress(stage, 0, 0, 0, 0)
	}
}

// Inherit returns the resources of a stage, with those of the whole computation for any that are zero.
func Inherit(stage, whole Resources) Resources {
	stage.Threads = cmp.Or(stage.Threads, whole.Threads)
	stage.MaxMemory = cmp.Or(stage.MaxMemory, whole.MaxMemory)
	stage.CheckpointInterval = cmp.Or(stage.CheckpointInterval, whole.CheckpointInterval)
	if stage.Progress == nil {
		stage.Progress = whole.Progress
	}
	if stage.Note == nil {
		stage.Note = whole.Note
	}
	if stage.NearMiss == nil {
		stage.NearMiss = whole.NearMiss
	}
	return stage
}
