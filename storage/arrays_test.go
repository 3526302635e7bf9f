package storage

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAnyRangeOfAnArrayComesBack(t *testing.T) {
	s, id := seeded(t), idOf("run")
	values, policy, links := ramp(1, 3*chunkSize/8+5), []uint16{1, 2, 65535}, []uint32{7, 1 << 31}
	var a Arrays
	a.AddUint16s(Policy, 2, policy) // six bytes, so that floats straddle the chunks' ends
	a.AddFloats(Values, 2, values[:100], nil, values[100:])
	a.AddFloats(States, 2)
	a.AddUint32s(Links, 2, links)
	must(t, s.PutRun(t.Context(), &Run{Header: header("run")}, &a))
	must(t, s.View(t.Context(), func(r *Reader) error {
		random := rand.New(rand.NewPCG(1, 2))
		for range 50 {
			from := random.IntN(len(values) + 1)
			count := random.IntN(len(values) - from + 1)
			if got, err := r.Floats(id, Values, 2, from, count); err != nil || !slices.Equal(got, values[from:][:count]) {
				t.Errorf("%d values from %d are wrong: %v", count, from, err)
			}
		}
		gotPolicy, policyErr := r.Uint16s(id, Policy, 2, 0, -1)
		gotLinks, linksErr := r.Uint32s(id, Links, 2, 0, -1)
		states, statesErr := r.Floats(id, States, 2, 0, -1)
		if !slices.Equal(gotPolicy, policy) || !slices.Equal(gotLinks, links) || len(states) != 0 {
			t.Errorf("policy %v, links %v, states %v", gotPolicy, gotLinks, states)
		}
		for _, bad := range [][3]int{{2, len(values), 1}, {2, -1, 1}, {2, len(values) + 1, -1}, {1, 0, 0}} {
			if _, err := r.Floats(id, Values, bad[0], bad[1], bad[2]); !errors.Is(err, ErrNotFound) {
				t.Errorf("level, from and count %v: %v", bad, err)
			}
		}
		if _, err := r.Floats(id, Links, 2, 0, -1); err == nil {
			t.Error("links were read as floats")
		}
		return errors.Join(policyErr, linksErr, statesErr)
	}))
}
