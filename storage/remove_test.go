package storage

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/hjbdb/hjbdb/internal/usage"
)

func TestRemoveFollowsDependenciesOnlyWithCascade(t *testing.T) {
	for name, count := range map[string]int{"problem": 5, "snapshots": 3, "basis": 2} {
		s := family(t)
		if _, err := s.Remove(t.Context(), false, idOf("full"), idOf(name)); !errors.Is(err, usage.Err) {
			t.Errorf("%s: %v", name, err)
		}
		wantSound(t, s, 5)
		if removed, err := s.Remove(t.Context(), true, idOf(name)); err != nil || len(removed) != count {
			t.Errorf("%s: %v, %v", name, removed, err)
		}
		wantSound(t, s, 5-count)
	}
}

// Splits and merges of bbolt's pages must give nothing that the strict reader takes for damage.
func TestRandomWritesAndRemovalsStaySound(t *testing.T) {
	s, random, stored := seeded(t), rand.New(rand.NewPCG(5, 6)), map[string]int{}
	for round := range 20 {
		var batch []*incoming
		for _, i := range random.Perm(300)[:40] {
			name := fmt.Sprint(i)
			stored[name] = random.IntN(1 << random.IntN(12))
			run := &Run{Header: header(name), Path: Path{Values: ramp(0, random.IntN(600))}}
			in, err := newIncoming(KindRun, &run.Header, run, valuesOf(ramp(1, stored[name])))
			must(t, err)
			batch = append(batch, in)
		}
		must(t, s.write(t.Context(), batch...))
		var doomed []string
		for _, i := range random.Perm(300)[:15*round] {
			if _, ok := stored[fmt.Sprint(i)]; ok {
				doomed = append(doomed, idOf(fmt.Sprint(i)))
				delete(stored, fmt.Sprint(i))
			}
		}
		_, err := s.Remove(t.Context(), false, doomed...)
		must(t, err)
		wantSound(t, s, 1+len(stored))
	}
	for name, length := range stored {
		wantValues(t, s, name, ramp(1, length))
	}
}
