package query_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func TestDeepCheckFindsWrongMathematicsBehindRightChecksums(t *testing.T) {
	ctx, store := t.Context(), newStore(t)
	good := solve(t, store, nil, online.Options{Dt: 0.5})
	bad := solve(t, store, nil, online.Options{Dt: 0.25, Full: true})
	if err := store.AmendRun(ctx, bad.ID, func(r *storage.Run) { r.Tree.Controls[0][0] *= 1.1 }); err != nil {
		t.Fatal(err)
	}
	skewed := &storage.Basis{Header: storage.Header{ID: "5ce3", Problem: good.Problem}, Dimension: 2, Rank: 2}
	var modes storage.Arrays
	modes.AddFloats(storage.Modes, 0, []float64{1, 0.6, 0, 0.8}) // unit columns, with the product 0.6
	if err := store.PutBasis(ctx, skewed, &modes); err != nil {
		t.Fatal(err)
	}
	check := func(store *storage.Store, o query.CheckOptions) *storage.Report {
		report, err := query.Check(ctx, store, o)
		if err != nil {
			t.Fatal(err)
		}
		return report
	}
	if report := check(store, query.CheckOptions{}); len(report.Damage) != 0 || len(report.Intact) != 6 {
		t.Errorf("the plain check gave %+v", report)
	}
	saved := newStore(t)
	for _, o := range []query.CheckOptions{{Deep: true}, {Deep: true, Salvage: saved}} {
		report := check(store, o)
		if d := report.Damage; len(d) != 2 || len(report.Intact) != 4 ||
			d[0].ID != skewed.ID || !strings.Contains(d[0].Message, "0.6") || d[1].ID != bad.ID || !strings.Contains(d[1].Message, "Bellman") {
			t.Errorf("%+v gave %+v", o, report)
		}
	}
	report := check(saved, query.CheckOptions{Deep: true})
	if len(report.Damage) != 0 || len(report.Intact) != 4 || !slices.Contains(report.Intact, storage.Ref{Kind: storage.KindRun, ID: good.ID}) {
		t.Errorf("the salvaged store gave %+v", report)
	}
}

// The operators of a basis stay the same if all its modes change sign, so only the root tells.
func TestARunWhoseRootDoesNotFitItsModesIsRefused(t *testing.T) {
	ctx, store := t.Context(), newStore(t)
	good := solve(t, store, nil, online.Options{Dt: 0.5})
	var arrays storage.Arrays
	err := store.View(ctx, func(r *storage.Reader) error {
		for i := range good.Reduction.Operators {
			operator, err := r.Floats(good.ID, storage.Operators, i, 0, -1)
			if err != nil {
				return err
			}
			arrays.AddFloats(storage.Operators, i, operator)
		}
		root, err := r.Floats(good.ID, storage.States, 0, 0, -1)
		floats.Scale(-1, root)
		arrays.AddFloats(storage.States, 0, root)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	flipped := *good
	flipped.ID = "f11b"
	if err := store.PutRun(ctx, &flipped, &arrays); err != nil {
		t.Fatal(err)
	}
	if _, err := query.NewController(ctx, store, &flipped); !errors.Is(err, storage.ErrDamaged) {
		t.Errorf("its controller gave %v", err)
	}
	report, err := query.Check(ctx, store, query.CheckOptions{Deep: true})
	if err != nil || len(report.Damage) != 1 || report.Damage[0].ID != flipped.ID || !strings.Contains(report.Damage[0].Message, "other modes") {
		t.Errorf("the deep check gave %+v, %v", report, err)
	}
}
