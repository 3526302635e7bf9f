package tree

import (
	"math/bits"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/hugepage"
)

// pageFloats is about the size of a page of states, unless a batch of them needs more.
const pageFloats = 1 << 13

// cachePadding keeps what one thread writes off the cache lines that others read.
type cachePadding [128]byte

// pool hands out pages of 2^shift states, and takes back those of levels that are used up.
type pool struct {
	dimension, shift int
	_                cachePadding
	free             [][]float64
	// slab is what is left of the newest allocation; bytes counts the pages cut so far.
	slab  []float64
	bytes int64
}

func newPool(dimension, batch int) *pool {
	return &pool{dimension: dimension, shift: bits.Len(uint(max(pageFloats/dimension, batch) - 1))}
}

func (p *pool) pageBytes() int64 { return int64(8*p.dimension) << p.shift }

// prepare has free pages ready for so many states, as far as it may allocate for that.
func (p *pool) prepare(fresh *freshMemory, states int, maxBytes int64) {
	const maxPrepared = 256 << 20
	size := p.dimension << p.shift
	wanted := min(states>>p.shift, int(maxPrepared/p.pageBytes()))
	lacking := min(wanted-len(p.free)-len(p.slab)/size, int(maxBytes/p.pageBytes()))
	if lacking <= 0 {
		return
	}
	p.free = slices.AppendSeq(p.free, slices.Chunk(allocate[float64](lacking*size, fresh), size))
	p.bytes += int64(lacking) * p.pageBytes()
}

func (p *pool) take() []float64 {
	if len(p.free) > 0 {
		page := p.free[len(p.free)-1]
		p.free = p.free[:len(p.free)-1]
		return page
	}
	size := p.dimension << p.shift
	if len(p.slab) < size {
		pages := max(1, min(p.bytes, 4*hugepage.Size)/p.pageBytes())
		p.slab = uncleared[float64](size * int(pages))
	}
	page := p.slab[:size:size]
	p.slab = p.slab[size:]
	p.bytes += p.pageBytes()
	return page
}

// give takes back the page that a run of states starts. Other runs are left to the collector.
func (p *pool) give(states []float64) {
	if cap(states) == p.dimension<<p.shift {
		p.free = append(p.free, states[:cap(states)])
	}
}

// nodes is a list of states in pages. One goroutine may add while others read the earlier ones.
type nodes struct {
	*pool
	pages [][]float64
	_     cachePadding
	size  int
	_     cachePadding
}

// allow makes room for the pages of so many more nodes, so that the table of pages doesn't move under a reader.
func (s *nodes) allow(more int) {
	lacking := (s.size+more)>>s.shift + 1 - len(s.pages)
	s.pages = append(s.pages, make([][]float64, max(0, lacking))...)
}

func (s *nodes) at(node uint32) []float64 {
	return s.pages[node>>s.shift][int(node&(1<<s.shift-1))*s.dimension:][:s.dimension]
}

// add appends whole states.
func (s *nodes) add(states []float64) {
	for len(states) > 0 {
		copied := copy(s.room(), states)
		states = states[copied:]
		s.size += copied / s.dimension
	}
}

// addAt appends the states with the given numbers.
func (s *nodes) addAt(states []float64, numbers []uint32) {
	d := s.dimension
	for len(numbers) > 0 {
		room := s.room()
		count := min(len(numbers), len(room)/d)
		for k, i := range numbers[:count] {
			copy(room[k*d:][:d], states[int(i)*d:][:d])
		}
		numbers = numbers[count:]
		s.size += count
	}
}

// room returns the rest of the page that the next node goes to.
func (s *nodes) room() []float64 {
	page := &s.pages[s.size>>s.shift]
	if *page == nil {
		*page = s.take()
	}
	return (*page)[s.size&(1<<s.shift-1)*s.dimension:]
}

// since returns the states from the given node on, a run for each page.
func (s *nodes) since(node int) (runs [][]float64) {
	for node < s.size {
		page := node >> s.shift
		end := min(s.size, (page+1)<<s.shift)
		runs = append(runs, s.pages[page][(node-page<<s.shift)*s.dimension:(end-page<<s.shift)*s.dimension])
		node = end
	}
	return runs
}
