package lanes

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

// displaced returns a signature at a random offset from another, and their squared distance.
func displaced(rng *rand.Rand, from uint64) (signature uint64, squared int) {
	for k := range 7 {
		d := []int{rng.IntN(71) - 35, -128}[rng.IntN(40)/39]
		signature |= uint64(byte(from>>(8*k))+byte(d)) << (8 * k)
		squared += d * d
	}
	return signature, squared
}

func TestScanFindsTheNearEntriesWithTheSameTag(t *testing.T) {
	const limit = 3000
	for set := range eachSet {
		rng := rand.New(rand.NewPCG(6, 6))
		var scanner Scanner
		for _, count := range []uint32{300, 0, 1, 17, 65} {
			table := make([]Bucket, count, 4*count)
			var signatures []uint64
			var probes []Probe
			var want []Match
			node := uint32(0)
			for owner := range count {
				probe := Probe{owner, rng.Uint32()>>24<<24 | 1<<24 | owner}
				probes = append(probes, probe)
				signatures = append(signatures, rng.Uint64()>>8)
				bucket := &table[owner]
				for range rng.IntN(3 * Slots) {
					if bucket.Full() {
						bucket.Next.Store(uint32(len(table)))
						table = table[:len(table)+1]
						bucket = &table[len(table)-1]
					}
					signature, squared := displaced(rng, signatures[owner])
					tagged := probe
					if rng.IntN(5) == 0 {
						tagged.word ^= 2 << (24 + rng.IntN(7))
					} else if squared < limit {
						want = append(want, Match{owner, node})
					}
					bucket.Add(node, signature, tagged)
					node++
				}
			}
			got := scanner.Scan(table, signatures, probes, limit)
			slices.SortFunc(got, func(a, b Match) int { return cmp.Compare(a.Node, b.Node) })
			if !slices.Equal(got, want) || len(want) < int(count)-1 {
				t.Errorf("%v, %d probes: %d matches, want %d", set, count, len(got), len(want))
			}
		}
	}
}
