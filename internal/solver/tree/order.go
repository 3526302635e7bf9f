package tree

import (
	"math"
	"math/bits"
)

// candidate is a link and the discounted cost of the path that ends with it.
type candidate struct {
	spent float64
	link  uint32
}

// costToCome returns the discounted cost of the path that ends with a link of a parent or, under noise, its rarity.
func (e *expansion) costToCome(parent, link int) float64 {
	if e.Chances != nil {
		return e.rarity(link)
	}
	return e.parents.Spent[parent] + float64(e.weight*e.parents.Costs[link]) // never fused, so that each call gives the same
}

// sortCandidates lists them in order as they are to be taken, and marks the links that are dropped. The earlier link wins a tie.
func (e *expansion) sortCandidates() {
	e.weight = math.Pow(e.Discount, float64(len(e.levels)-1))
	order := e.order[:0]
	for parent := range e.parents.Size {
		for link := parent * e.Choices; link < (parent+1)*e.Choices; link++ {
			if isDropped(e.parents.Costs[link]) {
				e.parents.Links[link] = Dropped
				continue
			}
			spent := 0.0
			if e.Cheapest {
				spent = e.costToCome(parent, link)
			}
			order = append(order, candidate{spent, uint32(link)})
		}
	}
	e.order = order
	if e.Cheapest {
		e.sorter.sort(order)
	}
}

// sorter is the working memory of a stable sort by cost.
type sorter struct {
	spare []candidate
	// ends is a stack of the bins of the calls under way.
	ends []uint32
}

// shortRun is the number of candidates up to which insertion sorts fastest.
const shortRun = 16

func (s *sorter) sort(list []candidate) {
	s.deal(list)
	for i, c := range list {
		at := i
		for ; at > 0 && list[at-1].spent > c.spent; at-- {
			list[at] = list[at-1]
		}
		list[at] = c
	}
}

// deal sorts but for short runs. It deals the candidates into bins by the leading bits in which their
// costs differ, and does the same in each bin that is too full.
func (s *sorter) deal(list []candidate) {
	lowest := uint64(math.MaxUint64)
	highest := uint64(0)
	for _, c := range list {
		lowest = min(lowest, sortKey(c.spent))
		highest = max(highest, sortKey(c.spent))
	}
	if lowest >= highest {
		return
	}
	shift := uint(max(0, bits.Len64(highest-lowest)-bits.Len(uint(len(list))))) % 64
	bin := func(c candidate) uint64 { return (sortKey(c.spent) - lowest) >> shift }
	depth := len(s.ends)
	s.ends = append(s.ends, make([]uint32, (highest-lowest)>>shift+1)...)
	// Until the candidates are dealt, ends[b] counts those of bin b, and then is the place of its next.
	ends := s.ends[depth:]
	for _, c := range list {
		ends[bin(c)]++
	}
	sum := uint32(0)
	for b, count := range ends {
		ends[b] = sum
		sum += count
	}
	s.spare = append(s.spare[:0], list...)
	for _, c := range s.spare {
		place := &ends[bin(c)]
		list[*place] = c
		*place++
	}
	begin := uint32(0)
	for _, end := range ends {
		if end-begin > shortRun {
			s.deal(list[begin:end])
		}
		begin = end
	}
	s.ends = s.ends[:depth]
}

// sortKey returns a whole number that grows with v.
func sortKey(v float64) uint64 {
	const sign = 1 << 63
	if v < 0 {
		return ^math.Float64bits(v)
	}
	return math.Float64bits(v) | sign
}
