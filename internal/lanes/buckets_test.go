package lanes

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestScanFindsTheNearEntriesWithTheSameTag(t *testing.T) {
	defer func() { active = supported[0] }()
	const limit = 3000
	for _, active = range supported {
		rng, table := rand.New(rand.NewPCG(6, 6)), make([]Bucket, 300)
		var probes, wantHits, wantMore []Probe
		for b := range uint32(len(table)) {
			probe, near := Probe{rng.Uint64() | 1<<56, b, 7 * b}, uint64(0)
			for slot := range rng.IntN(Slots + 1) {
				signature, squared := probe.Signature>>56<<56, 0
				for k := range 7 {
					d := []int{rng.IntN(71) - 35, -128}[rng.IntN(40)/39]
					signature, squared = signature|uint64(byte(probe.Signature>>(8*k))+byte(d))<<(8*k), squared+d*d
				}
				if rng.IntN(5) == 0 {
					signature ^= 2 << (56 + rng.IntN(7))
				} else if squared < limit {
					near |= 1 << slot
				}
				table[b].Add(b, signature)
			}
			if probes = append(probes, probe); near != 0 {
				wantHits = append(wantHits, Probe{near, b, 7 * b})
			}
			if b%3 == 1 {
				table[b].Next.Store(b + 1)
				wantMore = append(wantMore, Probe{probe.Signature, b + 1, 7 * b})
			}
		}
		if hits, more := Scan(table, probes, limit, nil, nil); !slices.Equal(hits, wantHits) || !slices.Equal(more, wantMore) || len(hits) < 100 {
			t.Errorf("%d hits and %d chains, want %d and %d", len(hits), len(more), len(wantHits), len(wantMore))
		}
	}
}
