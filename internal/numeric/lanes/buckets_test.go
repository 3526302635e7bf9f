package lanes

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestScanFindsTheNearEntriesWithTheSameTag(t *testing.T) {
	const limit = 3000
	for range eachSet {
		rng, table := rand.New(rand.NewPCG(6, 6)), make([]Bucket, 300)
		var signatures []uint64
		var probes, wantHits, wantMore []Probe
		for b := range uint32(len(table)) {
			probe, own, near := Probe{b, rng.Uint32()>>24<<24 | 1<<24 | b}, rng.Uint64()>>8, uint32(0)
			for slot := range rng.IntN(Slots + 1) {
				signature, squared, tagged := uint64(0), 0, probe
				for k := range 7 {
					d := []int{rng.IntN(71) - 35, -128}[rng.IntN(40)/39]
					signature, squared = signature|uint64(byte(own>>(8*k))+byte(d))<<(8*k), squared+d*d
				}
				if rng.IntN(5) == 0 {
					tagged.word ^= 2 << (24 + rng.IntN(7))
				} else if squared < limit {
					near |= 1 << slot
				}
				table[b].Add(b, signature, tagged)
			}
			if probes, signatures = append(probes, probe), append(signatures, own); near != 0 {
				wantHits = append(wantHits, Probe{b, near<<24 | b})
			}
			if table[b].Full() && b%3 != 0 {
				table[b].Next.Store(b + 1)
				wantMore = append(wantMore, Probe{b + 1, probe.word})
			}
		}
		if hits, more := Scan(table, signatures, probes, limit, nil, nil); !slices.Equal(hits, wantHits) || !slices.Equal(more, wantMore) || len(hits) < 100 || len(more) < 10 {
			t.Errorf("%d hits and %d chains, want %d and %d", len(hits), len(more), len(wantHits), len(wantMore))
		}
	}
}
