package lanes

import (
	"math/bits"
	"slices"
	"sync/atomic"
)

const (
	// lookAhead is the number of probes past the last that the kernel reads, to fetch their buckets early.
	lookAhead = 64
	// The finding of a probe has a bit for each slot that is near, and one that says that the bucket is continued.
	nearSlots = 1<<Slots - 1
	continued = 1 << 7
)

// Match is the owner of a probe, and a node that the probe found.
type Match struct{ Owner, Node uint32 }

// Scanner is the working memory of one goroutine's scans.
type Scanner struct {
	findings []uint8
	picked   []uint32
	// more holds the probes that go on in other buckets.
	more    []Probe
	matches []Match
}

// Scan returns the entries with a probe's tag, in its bucket and those that continue it, whose squared distance from
// its owner's signature is below limit, which is at most 127^2. The result is valid until the next call.
func (s *Scanner) Scan(table []Bucket, signatures []uint64, probes []Probe, limit int) []Match {
	matches := s.matches[:0]
	s.more = slices.Grow(s.more[:0], len(probes)+lookAhead)
	for len(probes) > 0 {
		s.inspect(table, signatures, probes, limit)
		findings := s.findings
		for _, k := range s.pick(nearSlots) {
			p := probes[k]
			nodes := &table[p.Bucket].nodes
			for slots := findings[k] & nearSlots; slots != 0; slots &= slots - 1 {
				matches = append(matches, Match{p.Owner(), nodes[bits.TrailingZeros8(slots)]})
			}
		}
		picked := s.pick(continued)
		more := s.more[:len(picked)]
		for i, k := range picked {
			p := probes[k]
			more[i] = Probe{table[p.Bucket].Next.Load(), p.word}
		}
		probes = more
	}
	s.matches = matches
	return matches
}

// inspect sets the finding of each probe.
func (s *Scanner) inspect(table []Bucket, signatures []uint64, probes []Probe, limit int) {
	n := len(probes)
	s.findings = withSlack(s.findings, n)
	if active != nil {
		probes = slices.Grow(probes, lookAhead)
		active.scan(&table[0].signatures[0], &signatures[0], &probes[0].Bucket, n, &s.findings[0], uint64(limit))
		return
	}
	for k, p := range probes {
		b := &table[p.Bucket]
		finding := uint8(0)
		for slot := range b.signatures {
			signature := atomic.LoadUint64(&b.signatures[slot])
			if uint8(signature>>56) == p.Tag() && Separation(signature, signatures[p.Owner()]) < limit {
				finding |= 1 << slot
			}
		}
		if b.Next.Load() != 0 {
			finding |= continued
		}
		s.findings[k] = finding
	}
}

// pick returns the positions of the findings that have any of the wanted bits.
func (s *Scanner) pick(wanted uint8) []uint32 {
	n := len(s.findings)
	picked := withSlack(s.picked, n)
	s.picked = picked
	if active != nil && active.pick != nil {
		clear(s.findings[n : n+wordsAtOnce])
		return picked[:active.pick(&picked[0], &s.findings[0], n, uint64(wanted), &packings[0])]
	}
	count := 0
	for k, finding := range s.findings {
		picked[count] = uint32(k)
		count += int(-uint32(finding&wanted) >> 31)
	}
	return picked[:count]
}
