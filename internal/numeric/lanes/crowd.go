package lanes

import "math"

// Crowd holds points, each with the nearest node that has claimed it. They lie in groups of Narrow. A group has
// a row of squared distances, a row of the nodes' numbers as bits, and a row for each coordinate.
type Crowd struct {
	groups          []float64
	dimension, size int
	// spans holds pairs of offsets in bytes, between which lie the groups of the next claim.
	spans []int
}

// Unclaimed is the node of a point that none has claimed.
const Unclaimed = math.MaxUint32

// MaxCrowdDimension is the highest dimension at which a Crowd's distances are exactly those of SquaredDistance.
const MaxCrowdDimension = 2*Wide - 1

// crowdSlack is the number of bytes taken for a number's 8, so that a crowd that grows slowly leaves little garbage.
const crowdSlack = 10

// CrowdBytes returns the memory of so many points.
func CrowdBytes(points, dimension int) int64 {
	return crowdSlack * int64(points+Narrow) * int64(dimension+2)
}

// Resize makes room for so many points, which are then undefined.
func (c *Crowd) Resize(points, dimension int) {
	c.dimension = dimension
	c.size = (dimension + 2) * Narrow
	n := (points + Narrow - 1) / Narrow * c.size
	if n > cap(c.groups) {
		c.groups = Make(n * crowdSlack / 8)
	}
	c.groups = c.groups[:n]
}

// lane returns the numbers of point i, which lie Narrow apart.
func (c *Crowd) lane(i uint32) []float64 { return c.groups[int(i/Narrow)*c.size+int(i%Narrow):] }

// Set gives point i its coordinates.
func (c *Crowd) Set(i uint32, point []float64) { Scatter(c.lane(i)[2*Narrow:], point, Narrow) }

// Reset leaves every point unclaimed, and open to the nodes within the radius.
func (c *Crowd) Reset(radius float64) {
	var head [2 * Narrow]float64
	for l := range Narrow {
		head[l] = beyond(radius)
		head[Narrow+l] = math.Float64frombits(Unclaimed)
	}
	for at := 0; at < len(c.groups); at += c.size {
		*(*[2 * Narrow]float64)(c.groups[at:]) = head
	}
}

// SetRadius gives an unclaimed point a radius of its own.
func (c *Crowd) SetRadius(i uint32, radius float64) { c.lane(i)[0] = beyond(radius) }

// beyond returns the least squared distance that is not within the radius.
func beyond(radius float64) float64 { return math.Float64frombits(math.Float64bits(radius*radius) + 1) }

// Node returns the nearest node that has claimed point i, the earliest of equals, or Unclaimed.
func (c *Crowd) Node(i uint32) uint32 { return uint32(math.Float64bits(c.lane(i)[Narrow])) }

// Include adds the points from, ..., to-1 to those of the next claim, and maybe others of their groups.
func (c *Crowd) Include(from, to uint32) {
	if from < to {
		c.spans = append(c.spans, 8*c.size*int(from/Narrow), 8*c.size*int((to-1)/Narrow+1))
	}
}

// Claim gives a node, which lies at point own, the included points that are open to it and have no node as near.
func (c *Crowd) Claim(node, own uint32) {
	point := c.lane(own)[2*Narrow:]
	spans := c.spans
	c.spans = spans[:0]
	if active != nil && len(spans) > 0 {
		active.claim(&c.groups[0], &spans[0], len(spans)/2, &point[0], c.dimension, uint64(node))
		return
	}
	for k := 0; k < len(spans); k += 2 {
		for at := spans[k] / 8; at < spans[k+1]/8; at += c.size {
			claimGroup(c.groups[at:][:c.size], node, point)
		}
	}
}

func claimGroup(group []float64, node uint32, point []float64) {
	var sums strip
	for k := range len(group)/Narrow - 2 {
		coordinate := point[k*Narrow]
		for l, v := range (*strip)(group[(2+k)*Narrow:]) {
			sums[l] += float64((coordinate - v) * (coordinate - v))
		}
	}
	for l, sum := range sums {
		if math.Float64bits(sum) < math.Float64bits(group[l]) {
			group[l] = sum
			group[Narrow+l] = math.Float64frombits(uint64(node))
		}
	}
}
