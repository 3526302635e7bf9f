package main

import (
	"context"
	"errors"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// overrides are the parameters that --set gives.
type overrides map[string]float64

func (o overrides) flag() cli.Flag {
	return &cli.GenericFlag{Name: "set", Usage: "override a parameter, as `NAME=VALUE`; may be repeated", Value: setter(o.add)}
}

func (o overrides) add(assignment string) (err error) {
	name, value, found := strings.Cut(assignment, "=")
	name = strings.TrimSpace(name)
	if !found || name == "" {
		return errors.New("write it as NAME=VALUE")
	}
	o[name], err = parse.Finite(value)
	return err
}

// compute calls do with the problem that the command names, while it shows the notes and progress of the resources.
func (s *session) compute(c *cli.Context, set overrides, r *offline.Resources, do func(*problem.Problem) error) (*problem.Problem, error) {
	p, err := findProblem(c.Context, s.store(), c.Args().First(), set)
	if err != nil {
		return nil, err
	}
	s.watch(r)
	defer s.bar.clear()
	return p, do(p)
}

// watch has a computation print its notes and, on a terminal, draw its progress. Clear the bar before printing.
func (s *session) watch(r *offline.Resources) {
	r.Note = s.note
	if s.bar.forced || isTerminal(s.bar.out) {
		r.Progress = s.bar.update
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
