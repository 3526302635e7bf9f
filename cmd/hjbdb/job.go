package main

import (
	"context"
	"errors"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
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

// compute calls do with the problem that the command names, while it shows the job's notes and progress.
func (s *session) compute(c *cli.Context, j *job, do func(*problem.Problem) error) (*problem.Problem, error) {
	p, err := findProblem(c.Context, s.store(), c.Args().First(), j.set)
	if err != nil {
		return nil, err
	}
	s.watch(j)
	defer s.bar.clear()
	return p, do(p)
}

// watch has the job print its notes and, on a terminal, draw its progress. Clear the bar before printing.
func (s *session) watch(j *job) {
	s.bar.out, j.resources.Note = s.stderr, s.note
	if isTerminal(s.stderr) {
		j.resources.Progress = s.bar.update
	}
}

func (s *session) note(text string) {
	s.bar.clear()
	s.tell("note", []string{text})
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
