package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/suggest"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// findProblem reads a PROBLEM argument: a file, else an example's name, else a stored problem's id.
func findProblem(ctx context.Context, store *storage.Store, ref string, set map[string]float64) (*problem.Problem, error) {
	if info, err := os.Stat(ref); err == nil && !info.IsDir() {
		return problem.Load(ref, set)
	}
	if _, ok := examples.Source(ref); ok {
		return examples.Load(ref, set)
	}
	p, err := query.Problem(ctx, store, ref, set)
	if errors.Is(err, storage.ErrNotFound) {
		return nil, usage.Errorf("%q is no file, example or stored problem; %s", ref, adviseOnExample(ref))
	}
	return p, err
}

func adviseOnExample(name string) string {
	advice := "the examples are " + strings.Join(examples.Names(), ", ")
	if near, ok := suggest.Nearest(name, examples.Names()); ok {
		advice = fmt.Sprintf("did you mean %q? (%s)", near, advice)
	}
	return advice
}
