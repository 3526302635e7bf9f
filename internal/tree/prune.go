package tree

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"
)

// indexBytes estimates what the index takes for each kept node.
const indexBytes = 48

// index holds a level's kept nodes in a hash grid over three orthonormal directions,
// along which distances can only shrink. Cells are a little over two thresholds wide,
// so a ball meets at most eight. Buckets list their nodes newest first, counting from 1.
type index struct {
	dimension, perPage, size int
	threshold                float64
	pages                    [][]float64
	frame                    [3][]float64
	heads                    []uint32
	entries                  []entry
	shift                    int
}

// entry holds a node's position in cells, modulo 2^8, in fixed point.
type entry struct {
	position [3]uint16
	next     uint32
}

// search is what is known of a candidate: its buckets, own first, and its nearest node so far.
type search struct {
	buckets  [8]uint32
	position [3]uint16
	nearest  int32
	squared  float64
}

func newIndex(parents *Level, dimension, perPage int, threshold float64, candidates int) *index {
	x := &index{dimension: dimension, perPage: perPage, threshold: threshold}
	if threshold > 0 {
		size := bits.Len(uint(candidates))
		x.frame, x.heads, x.shift = directions(parents, dimension), make([]uint32, 1<<size), 64-size
	}
	return x
}

// directions returns orthonormal or zero vectors along which a sample of the level spreads most.
func directions(level *Level, d int) (frame [3][]float64) {
	var sample [][]float64
	perPage := len(level.States[0]) / d
	for i := 0; i < level.Size; i += level.Size/61 + 1 {
		sample = append(sample, floats.SubTo(make([]float64, d), level.States[i/perPage][i%perPage*d:][:d], level.States[0][:d]))
	}
	for k := range frame {
		v := make([]float64, d)
		for _, s := range sample {
			if floats.Norm(s, 2) > floats.Norm(v, 2) {
				copy(v, s)
			}
		}
		for range 2 {
			for _, earlier := range frame[:k] {
				floats.AddScaled(v, -floats.Dot(v, earlier), earlier)
			}
		}
		if norm := floats.Norm(v, 2); norm > 1e-12 {
			floats.Scale(1/norm, v)
		} else {
			clear(v)
		}
		for _, s := range sample {
			floats.AddScaled(s, -floats.Dot(s, v), v)
		}
		frame[k] = v
	}
	return frame
}

// search compares candidates with the nodes kept so far. It changes nothing in the index.
func (x *index) search(states []float64, found []search) {
	if x.threshold == 0 {
		return
	}
	d, scale := x.dimension, 256/max(2.1*x.threshold, 1e-9)
	for i := range found {
		f := &found[i]
		f.nearest, f.squared = -1, x.threshold*x.threshold
		var cells [3][2]uint64
		for k, direction := range x.frame {
			sum := 0.0
			for j, v := range states[i*d:][:d] {
				sum += v * direction[j]
			}
			q := int64(math.Floor(max(-1e18, min(1e18, sum*scale))))
			f.position[k], cells[k] = uint16(q), [2]uint64{uint64(q >> 8), uint64(q>>8 + q>>7&1*2 - 1)}
		}
		for c := range f.buckets {
			column := (cells[1][c>>1&1]*0x9E3779B97F4A7C15 + cells[2][c>>2]) * 0xD6E8FEB86659FD93
			f.buckets[c] = uint32(column>>x.shift+cells[0][c&1]) & uint32(len(x.heads)-1)
		}
	}
	for i := range found {
		x.improve(states[i*d:][:d], &found[i], 0)
	}
}

// improve looks for a nearer node among those from the given one on. The earlier node wins a tie.
func (x *index) improve(state []float64, f *search, from int) {
	var heads [8]uint32
	for c, b := range f.buckets {
		heads[c] = x.heads[b]
	}
	for _, at := range heads {
		for ; int(at) > from; at = x.entries[at-1].next {
			p := &x.entries[at-1].position
			a, b, c := int(int16(p[0]-f.position[0])), int(int16(p[1]-f.position[1])), int(int16(p[2]-f.position[2]))
			if a*a+b*b+c*c > 126*126 {
				continue
			}
			node, squared := int32(at-1), 0.0
			for j, v := range x.pages[(at-1)/uint32(x.perPage)][int((at-1)%uint32(x.perPage))*x.dimension:][:x.dimension] {
				squared += (v - state[j]) * (v - state[j])
			}
			if squared < f.squared || squared == f.squared && (f.nearest < 0 || node < f.nearest) {
				f.nearest, f.squared = node, squared
			}
		}
	}
}

// settle merges or keeps a candidate that was compared with the first searched nodes.
func (x *index) settle(state []float64, f *search, searched int) (node uint32, added bool) {
	if x.threshold > 0 {
		if x.improve(state, f, searched); f.nearest >= 0 {
			return uint32(f.nearest), false
		}
		x.entries = append(x.entries, entry{f.position, x.heads[f.buckets[0]]})
		x.heads[f.buckets[0]] = uint32(len(x.entries))
	}
	if x.size%x.perPage == 0 {
		x.pages = append(x.pages, make([]float64, 0, x.perPage*x.dimension))
	}
	x.pages[len(x.pages)-1] = append(x.pages[len(x.pages)-1], state...)
	x.size++
	return uint32(x.size - 1), true
}
