package storage

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
)

// This test interleaves the steps of solves with rm, gc, merge and salvage on two stores.
//
// A solve runs on one of two processors, and its snapshots and basis are one number each:
// the snapshots are the processor's number, and the basis is ten times its snapshots plus
// that number. A run has the number of its basis. So the numbers show a wrong join.
// The model of a store is the set of runs that were finished and not removed.

type modelStore struct {
	*Store
	runs map[string]bool
}

// modelSolve is a solve that is under way.
type modelSolve struct {
	home      *modelStore
	held      *Store
	release   func()
	processor float64
	force     bool
	step      int
	run       string
	// id and number are those of its last result.
	id     string
	number float64
}

// obtain reads the result with an id, or else computes and stores it.
func (s *modelSolve) obtain(t *testing.T, h *Header, put func(*Arrays) error) {
	var stored []float64
	err := s.held.View(t.Context(), func(r *Reader) (err error) {
		stored, err = r.Floats(h.ID, Operators, 0, 0, -1)
		return err
	})
	if errors.Is(err, ErrNotFound) || s.force {
		s.number = 10*s.number + s.processor
		must(t, put(termOf(s.number)))
	} else {
		must(t, err)
		s.number = stored[0]
	}
	s.id = h.ID
}

// advance takes one step, and tells whether it was the last.
func (s *modelSolve) advance(t *testing.T) (done bool) {
	ctx := t.Context()
	s.step++
	switch s.step {
	case 1:
		must(t, s.held.PutProblem(ctx, &Problem{Header: header("problem")}, nil))
	case 2:
		snapshots := &Snapshots{Header: header("snapshots")}
		s.obtain(t, &snapshots.Header, func(a *Arrays) error { return s.held.PutSnapshots(ctx, snapshots, a) })
	case 3:
		basis := &Basis{Header: header("basis"), Sources: []string{idOf("snapshots")}, Reduction: oneTerm}
		s.obtain(t, &basis.Header, func(a *Arrays) error { return s.held.PutBasis(ctx, basis, a) })
	case 4:
		must(t, s.held.PutCheckpoint(ctx, &Checkpoint{Header: header(""), Of: idOf(s.run)}, nil))
	default:
		must(t, s.held.PutRun(ctx, &Run{Header: header(s.run), Basis: s.id, Reduction: oneTerm}, termOf(s.number)))
		s.release()
		s.home.runs[idOf(s.run)] = true
		return true
	}
	return false
}

// remove removes a random result, which may be refused for a reason that holds.
func (m *modelStore) remove(t *testing.T, random *rand.Rand, solving bool) {
	entries := get(t, m.Store, (*Reader).records)
	entries = slices.DeleteFunc(entries, func(at entry) bool { return at.Kind == KindCheckpoint })
	if len(entries) == 0 {
		return
	}
	cascade := random.IntN(2) == 0
	removed, err := m.Remove(t.Context(), cascade, entries[random.IntN(len(entries))].id())
	if err != nil {
		inUse := solving && strings.Contains(err.Error(), "still running")
		needed := !cascade && strings.Contains(err.Error(), "--cascade")
		if !inUse && !needed {
			t.Fatal(err)
		}
	}
	for _, ref := range removed {
		delete(m.runs, ref.ID)
	}
}

func (m *modelStore) verify(t *testing.T) {
	report, err := m.Check(t.Context())
	if err != nil || len(report.Damage)+len(report.Notes) > 0 {
		t.Fatalf("check: %+v, %v", report, err)
	}
	must(t, m.View(t.Context(), func(r *Reader) error {
		number := func(id string) int {
			values, err := r.Floats(id, Operators, 0, 0, -1)
			must(t, err)
			return int(values[0])
		}
		runs, runsErr := r.Runs()
		bases, basesErr := r.Bases()
		found := map[string]bool{}
		for _, run := range runs {
			found[run.ID] = true
			if number(run.ID) != number(run.Basis) {
				t.Fatalf("run %d is joined to basis %d", number(run.ID), number(run.Basis))
			}
		}
		for _, basis := range bases {
			if number(basis.ID)/10 != number(basis.Sources[0]) {
				t.Fatalf("basis %d is joined to snapshots %d", number(basis.ID), number(basis.Sources[0]))
			}
		}
		if !maps.Equal(found, m.runs) {
			t.Fatalf("the store has the runs %v, want %v", found, m.runs)
		}
		return errors.Join(runsErr, basesErr)
	}))
}

func TestInterleavedCommandsAgreeWithAModel(t *testing.T) {
	seeds := uint64(3)
	if os.Getenv("HJBDB_SLOW") == "1" {
		seeds = 10
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { interleave(t, rand.New(rand.NewPCG(seed, 16))) })
	}
}

func interleave(t *testing.T, random *rand.Rand) {
	ctx := t.Context()
	stores := []*modelStore{{seeded(t), map[string]bool{}}, {seeded(t), map[string]bool{}}}
	var solves []*modelSolve
	for range 200 {
		which := random.IntN(2)
		m, other := stores[which], stores[1-which]
		var err error
		switch choice := random.IntN(20); {
		case choice < 12 && len(solves) > 0:
			i := random.IntN(len(solves))
			if solves[i].advance(t) {
				solves = slices.Delete(solves, i, i+1)
			}
		case choice < 15:
			s := &modelSolve{home: m, processor: float64(1 + random.IntN(2)), force: random.IntN(3) == 0, run: fmt.Sprint(random.IntN(6))}
			s.held, s.release = New(m.path, Options{}).Hold()
			defer s.release()
			solves = append(solves, s)
		case choice < 17:
			m.remove(t, random, slices.ContainsFunc(solves, func(s *modelSolve) bool { return s.home == m }))
		case choice < 18:
			_, err = m.GC(ctx, GCOptions{Checkpoints: random.IntN(2) == 0})
		case choice < 19:
			_, err = m.Merge(ctx, other.Store)
			maps.Copy(m.runs, other.runs)
		default:
			saved := &modelStore{newStore(t), m.runs}
			_, err = m.Salvage(ctx, saved.Store)
			saved.verify(t)
		}
		must(t, err)
		m.verify(t)
		other.verify(t)
	}
}
