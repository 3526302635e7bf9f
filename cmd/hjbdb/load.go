package main

import (
	"context"
	"errors"
	"os"
	"strings"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// loadProblem takes ref for a file, else for a built-in example, else for a stored problem's id.
func loadProblem(ctx context.Context, store *storage.Store, ref string, set map[string]float64) (*problem.Problem, error) {
	if info, err := os.Stat(ref); (err == nil && !info.IsDir()) || errors.Is(err, os.ErrPermission) {
		return problem.Load(ref, set)
	}
	if source, ok := examples.Source(ref); ok {
		return problem.Parse(ref, source, set)
	}
	if ref == "latest" || (ref != "" && strings.Trim(ref, "0123456789abcdefABCDEF") == "") {
		if p, err := query.Problem(ctx, store, ref, set); !errors.Is(err, storage.ErrNotFound) {
			return p, err
		}
	}
	return nil, usage.Errorf("%q is not a file, a built-in example (%s) or the id of a problem in %s; `hjbdb query list` shows the ids",
		ref, strings.Join(examples.Names(), ", "), store.Path())
}
