package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/storage"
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
		option("checkpoint-interval", "save finished levels at most every `TIME` (default: 20s)", &j.resources.CheckpointInterval, duration),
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

// watch has the job print its notes and, if out is a terminal, draw its progress. Clear the bar before printing.
func (j *job) watch(out io.Writer) *progress {
	bar := &progress{out: out}
	j.resources.Note = func(text string) {
		bar.clear()
		fmt.Fprintln(out, "note:", text)
	}
	if isTerminal(out) {
		j.resources.Progress = bar.update
	}
	return bar
}

// tags are the names that a result is to get.
type tags []string

func (t *tags) flag() cli.Flag {
	return repeated("tag", "give the result a `NAME` that serves wherever its id does; may be repeated", (*[]string)(t),
		func(name string) (string, error) { return name, storage.CheckTag(name) })
}

func (t *tags) give(ctx context.Context, store *storage.Store, id string) error {
	for _, name := range *t {
		if err := store.Tag(ctx, name, id); err != nil {
			return err
		}
	}
	return nil
}
