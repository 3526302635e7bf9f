package main

import (
	"errors"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/offline"
)

// job holds the flags that the computing commands share.
type job struct {
	set       map[string]float64
	resources offline.Resources
	force     bool
}

func (j *job) flags() []cli.Flag {
	return []cli.Flag{
		&cli.GenericFlag{Name: "set", Usage: "override a parameter, as `NAME=VALUE`; may be repeated", Value: setter(j.override)},
		option("threads", "work on `N` threads (default: all cores)", &j.resources.Threads, atLeast(1)),
		option("max-memory", "stop before the tree passes `SIZE`, such as 8GB (default: 80% of the memory)", &j.resources.MaxMemory, byteSize),
		toggle("force", "compute the result even if it is stored", &j.force),
	}
}

func (j *job) override(assignment string) (err error) {
	name, value, found := strings.Cut(assignment, "=")
	if name = strings.TrimSpace(name); !found || name == "" {
		return errors.New("write it as NAME=VALUE")
	}
	if j.set == nil {
		j.set = map[string]float64{}
	}
	j.set[name], err = finite(value)
	return err
}

// watch has the job draw its progress, if out is a terminal. Clear the bar before printing.
func (j *job) watch(out io.Writer) *progress {
	bar := &progress{out: out}
	if isTerminal(out) {
		j.resources.Progress = bar.update
	}
	return bar
}
