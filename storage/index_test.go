package storage

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestIndexAgreesWithAMap(t *testing.T) {
	s, model, random := seeded(t), map[string]string{}, rand.New(rand.NewPCG(3, 4))
	randomKey := func() string { return fmt.Sprintf("k/%x", random.IntN(4000)) }
	for round := range 12 {
		must(t, s.update(t.Context(), func(tx *transaction) error {
			for range 500 {
				key := randomKey()
				if random.IntN(12) < round { // it grows, and then shrinks
					delete(model, key)
					must(t, tx.index.delete(key))
				} else {
					model[key] = randomKey()
					must(t, tx.index.put(entry{Key: key, Target: model[key]}))
				}
			}
			return nil
		}))
		must(t, s.View(t.Context(), func(r *Reader) error {
			keys := slices.Sorted(maps.Keys(model))
			for range 50 {
				key := randomKey()
				e, err := r.index.get(key)
				if target, ok := model[key]; err != nil || ok != (e != nil) || ok && e.Target != target {
					t.Fatalf("%s: %v, %v; want %q", key, e, err, target)
				}
				prefix := key[:2+random.IntN(len(key)-1)]
				entries, err := r.index.scan(prefix)
				want := slices.DeleteFunc(slices.Clone(keys), func(k string) bool { return !strings.HasPrefix(k, prefix) })
				if err != nil || !slices.EqualFunc(entries, want, func(e entry, k string) bool { return e.Key == k }) {
					t.Fatalf("%s: %d entries, want %d; %v", prefix, len(entries), len(want), err)
				}
			}
			return nil
		}))
	}
	wantSound(t, s, 1)
}
