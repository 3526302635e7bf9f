package tree

import (
	"context"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const (
	// A tile's sides are in units, of which lanes.Reach make the threshold that it is laid out for.
	tileWidth, tileHeight = 64, 128
	// tileRange is the factor by which another threshold may differ from that one.
	tileRange = 1.6
)

// A cover beats the index while it stays near the caches, few of its candidates can become nodes, and its tiles
// leave little work for each candidate. The limits are where the two were as fast on random walks of 2 to 40 dimensions.
const (
	maxCoverBytes = 16 << 20
	maxNodeShare  = 0.4
	maxCoverWork  = 150
)

// cover prunes candidates that are all held, the other way round from the index: each one that becomes a node claims those
// within the threshold, and a candidate becomes a node if it is unclaimed at its turn. That is the same greedy result, with
// a search for each node in place of each candidate. The candidates are sorted once into tiles, for all thresholds near one.
//
// Tile (i, j) is a rectangle in the frame's first two directions, and has the number i + j stride, modulo a power of 2.
// So the tiles of a row that lie within reach hold consecutive candidates.
type cover struct {
	// threshold is the one that the tiles are laid out for, or 0. crowded says that they hold too many candidates.
	threshold float64
	crowded   bool
	// least is the least threshold that units resolve.
	least        float64
	mask, stride uint32
	// The candidates of tile t have the places from starts[t] up to starts[t+1] in the crowd.
	crowd  lanes.Crowd
	starts []uint32
	// spots has an element for each link, and turns those of the candidates in their order.
	spots, turns []spot
	// nodes holds the node of each turn.
	nodes       []uint32
	coordinates []float64
	// links is the most that there is room for.
	links int
}

// spot holds a candidate's two coordinates in units, and its place in the crowd.
type spot struct{ x, y, place uint32 }

func coverBytes(links, dimension int) int64 {
	const linkBytes = 32 // two spots, a node and a start
	if links == 0 {
		return 0
	}
	return lanes.CrowdBytes(links, dimension) + int64(links)*linkBytes
}

// coverFor returns the cover for a threshold, or nil where the index serves better. Both give the same nodes and links.
func (e *expansion) coverFor(threshold float64, width int) *cover {
	possible := threshold > 0 && !e.Shared && e.memory == 0 && e.dimension <= lanes.MaxCrowdDimension
	if !possible || float64(width) >= maxNodeShare*float64(len(e.order)) || !e.sizeCover(len(e.parents.Links)) {
		return nil
	}
	c := &e.cover
	if threshold > c.threshold*tileRange || threshold < c.threshold/tileRange {
		c.layOut(e, threshold, width)
	}
	if c.crowded {
		return nil
	}
	return c
}

func (c *cover) tile(x, y uint32) uint32 { return (x/tileWidth + y/tileHeight*c.stride) & c.mask }

// layOut sorts the candidates into tiles, unless these turn out crowded.
func (c *cover) layOut(e *expansion, threshold float64, width int) {
	const golden = 0.6180339887
	count := len(e.order)
	tiles := 1 << bits.Len(uint(max(count/2, 8)))
	c.threshold = threshold
	c.least = resolution * e.frame.size
	c.mask = uint32(tiles - 1)
	c.stride = uint32(golden*float64(tiles)) | 1
	c.locate(e)

	// A node reads a few times the candidates of its tile, and each has three numbers' worth beside its state.
	tileSize := c.count(e.parents.Costs) / float64(count)
	work := float64(width) / float64(count) * tileSize * float64(e.dimension+3)
	c.crowded = work > maxCoverWork
	if c.crowded {
		return
	}
	next := c.starts[1:]
	c.crowd.Resize(count, e.dimension)
	for link, cost := range e.parents.Costs {
		if !isDropped(cost) {
			s := &c.spots[link]
			place := &next[c.tile(s.x, s.y)]
			s.place = *place
			*place++
			c.crowd.Set(s.place, e.children[link*e.dimension:][:e.dimension])
		}
	}
	c.turns = resized(c.turns, count)
	for k, candidate := range e.order {
		c.turns[k] = c.spots[candidate.link]
	}
}

// count sets starts[t+1] to the first place of tile t, from where layOut advances it. It returns the sum of the squared sizes of the tiles.
func (c *cover) count(costs []float64) float64 {
	c.starts = resized(c.starts, int(c.mask)+2)
	clear(c.starts)
	sizes := c.starts[1:]
	for link, cost := range costs {
		if !isDropped(cost) {
			sizes[c.tile(c.spots[link].x, c.spots[link].y)]++
		}
	}
	sum := uint32(0)
	squares := uint64(0)
	for t, size := range sizes {
		sizes[t] = sum
		sum += size
		squares += uint64(size) * uint64(size)
	}
	return float64(squares)
}

// locate sets the coordinates of every link's child.
func (c *cover) locate(e *expansion) {
	const chunk = 256
	scale := lanes.Reach / max(c.threshold, c.least)
	axes := floats.ScaleTo(lanes.Make(len(e.frame.axes)), scale, e.frame.axes)
	grid := lanes.NewGrid(e.frame.shift(scale, tileHeight), 1)
	c.coordinates = resized(c.coordinates, chunk*lanes.Narrow)
	c.spots = resized(c.spots, len(e.parents.Links))
	for first := 0; first < len(c.spots); first += chunk {
		spots := c.spots[first:min(first+chunk, len(c.spots))]
		lanes.Dense(c.coordinates, e.children[first*e.dimension:], len(spots), e.dimension, axes, lanes.Narrow, false)
		for i := range spots {
			point := c.coordinates[i*lanes.Narrow:][:2]
			spots[i].x = grid.Units(0, point[0])
			spots[i].y = grid.Units(1, point[1])
		}
	}
}

// prune takes the candidates in order, and gives up once it has kept more than width.
func (c *cover) prune(ctx context.Context, e *expansion, threshold float64, width int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	c.crowd.Reset(threshold)
	if e.hasRadii() {
		for k, candidate := range e.order {
			c.crowd.SetRadius(c.turns[k].place, e.radius(candidate, threshold))
		}
	}
	// Rounding moves a difference by less than two units.
	reach := uint32(math.Ceil(max(threshold, c.least)/max(c.threshold, c.least)*lanes.Reach)) + 2
	e.forget(threshold)
	c.nodes = resized(c.nodes, len(c.turns))
	for k, s := range c.turns {
		node := c.crowd.Node(s.place)
		if node == lanes.Unclaimed {
			if len(e.origins) == width {
				return errTooWide
			}
			node = uint32(len(e.origins))
			e.origins = append(e.origins, e.order[k].link)
			c.include(s, reach)
			c.crowd.Claim(node, s.place)
		}
		c.nodes[k] = node
	}
	for k, candidate := range e.order {
		e.parents.Links[candidate.link] = c.nodes[k]
	}
	e.kept.addAt(e.children, e.origins)
	return e.account()
}

// include has the next claim cover the tiles within reach of a spot.
func (c *cover) include(s spot, reach uint32) {
	left := s.x - reach
	bottom := s.y - reach
	across := (left%tileWidth+2*reach)/tileWidth + 1
	rows := (bottom%tileHeight+2*reach)/tileHeight + 1
	tiles := c.mask + 1
	for row := range rows {
		first := c.tile(left, bottom+row*tileHeight)
		end := first + across
		if end > tiles {
			c.crowd.Include(0, c.starts[end-tiles])
			end = tiles
		}
		c.crowd.Include(c.starts[first], c.starts[end])
	}
}
