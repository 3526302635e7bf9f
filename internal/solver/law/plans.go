package law

import (
	"math"
	"sort"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// Plans is the part of a law that times the switches of listed controls, where those have a cost or a holding time.
//
// A plan is a best sequence of switches from some state. Near it, the best switching times are affine in the state,
// and the cost of keeping to them is quadratic. That holds until a constraint is met, a stretch gets too short, or a
// switch crosses a jump of the data, which are the faces of a polyhedron: a critical region, as in explicit predictive
// control (Bemporad, Morari, Dua and Pistikopoulos, "The explicit linear quadratic regulator for constrained
// systems", 2002). The law follows the plan with the least score,
//
//	its value + the cost of switching to its controls + its caution times distance^3 + the excess beyond its worst face,
//
// and switches when that plan says that a switch is due.
//
// The time is cut into cells, and a piece is a plan within one cell. Past the last cell, that one holds, so a stationary law has
// only one. A piece's coordinates are the time for which each
// of the Holders must yet be held, and then the law's own.
type Plans struct {
	// Times are the ends of the cells. First holds the first piece of each cell, and then the number of pieces.
	Times []float64
	First []int32
	// Holders lists the controls with a MinHold.
	Holders []int32
	// Faces is the number that each piece has.
	Faces int
	// Modes holds for each piece the value of each listed control, and Next that after its next switch.
	Modes, Next []float64
	// Points holds for each piece its coordinates at the cell's start, and then at its end.
	Points []float64
	// Rows holds for each piece and each end of its cell some affine functions of the offset from the point, each as a
	// constant and a gradient: the value; for each control its value or, if it is listed, the time to its next switch;
	// and the faces' excesses, in the units of the cost.
	Rows []float64
	// Sags holds for each piece what each of those functions adds to the straight line at the cell's middle.
	Sags []float64
	// Strays holds for each piece how far it is extrapolated past a switch of its plan. That counts in the distance from it.
	Strays []float64
	// Curvatures holds for each piece the value's Hessian in the Holders' and the Compared coordinates.
	Curvatures []float64
	// Cautions holds for each piece the price of the cube of the distance from it.
	Cautions []float64
	// Lateness prices each unit of time by which a piece's next switch comes sooner than it can.
	Lateness float64
	// Margin is the least gain for which a control leaves its plan, and Barred the price of a switch that is not allowed.
	Margin, Barred float64
	// Tie is the difference of two scores within which the earlier piece wins, so that rounding does not decide.
	Tie float64
	// Instant is the time within which a switch counts as due.
	Instant float64
}

// SameDistance is the difference within which two squared distances tie.
const SameDistance = 1e-12

// planner is the part of an Evaluator that follows Plans.
type planner struct {
	// The time lies the share of the way through the cell.
	cell  int
	share float64
	// piece is the one that was last followed, and paid the cost of the switches that were made then.
	piece int
	paid  float64
	// before holds the controls in force, and left how long each must yet be held.
	before, left []float64
	// offset is that from the last piece that was looked at.
	offset []float64
}

// newPlanner returns nil for a law without Plans.
func newPlanner(l *Law) *planner {
	if l.Plans == nil {
		return nil
	}
	m := len(l.Controls)
	return &planner{before: make([]float64, m), left: make([]float64, m), offset: make([]float64, len(l.Plans.Holders)+l.Rank)}
}

// guess sets the controls without a memory: those in force, and their last switches, are taken to be the nearest plan's.
func (e *Evaluator) guess(time float64, control []float64) {
	p := e.planner
	e.locateCell(time)
	nearest := int(e.Plans.First[p.cell])
	least := math.Inf(1)
	for piece := nearest; piece < int(e.Plans.First[p.cell+1]); piece++ {
		squared := e.offsetFrom(piece)
		if squared < least-SameDistance {
			nearest = piece
			least = squared
		}
	}
	e.assume(nearest)
	e.decidePlan(control)
}

// assume takes the controls in force, and how long they must yet be held, to be those of a piece.
func (e *Evaluator) assume(piece int) {
	p := e.planner
	copy(p.before, e.Plans.Modes[piece*len(p.before):])
	clear(p.left)
	for i, j := range e.Plans.Holders {
		p.left[j] = max(e.pointOf(piece, i), 0)
	}
}

// follow sets the controls from a memory, notes their switches there, and returns the time at which to ask again.
func (e *Evaluator) follow(time float64, m *Memory, control []float64) (until float64) {
	p := e.planner
	e.locateCell(time)
	copy(p.before, m.Control)
	for j, own := range e.Inertia {
		p.left[j] = max(m.Switched[j]+own.MinHold-time, 0)
	}
	wait := e.decidePlan(control)
	for j := range control {
		if e.changes(j, m.Control[j], control[j]) {
			m.Switched[j] = time
		}
	}
	end := e.Plans.Times[p.cell+1]
	if end <= time+e.Plans.Instant {
		end += time - e.Plans.Times[p.cell]
	}
	return min(time+wait, end)
}

func (e *Evaluator) locateCell(time float64) {
	times := e.Plans.Times
	p := e.planner
	p.cell = sort.Search(len(times)-2, func(k int) bool { return times[k+1] > time+e.Plans.Instant })
	p.share = min(max((time-times[p.cell])/(times[p.cell+1]-times[p.cell]), 0), 1)
}

// changes reports whether it is a switch for control j to go from one value to another.
func (e *Evaluator) changes(j int, before, after float64) bool {
	return e.Controls[j].Values != nil && before != after && !math.IsInf(before, 1)
}

// decidePlan sets the controls from those in force. It returns the time until a switch is due, or a control is free again.
func (e *Evaluator) decidePlan(control []float64) (wait float64) {
	p := e.planner
	instant := e.Plans.Instant
	e.choose(false)
	switched := false
	p.paid = 0
	for j, c := range e.Controls {
		if c.Values == nil || p.left[j] > instant {
			continue
		}
		value := e.Plans.Modes[p.piece*len(control)+j]
		if e.row(p.piece, 1+j) <= instant {
			value = e.Plans.Next[p.piece*len(control)+j]
		}
		if e.changes(j, p.before[j], value) {
			p.left[j] = e.Inertia[j].MinHold
			p.paid += e.Inertia[j].SwitchCost
			switched = true
		}
		p.before[j] = value
	}
	if switched {
		e.choose(true)
	}
	wait = math.Inf(1)
	for j := range e.Controls {
		own := e.row(p.piece, 1+j)
		if e.Controls[j].Values == nil {
			control[j] = e.Controls[j].clip(own)
			continue
		}
		control[j] = p.before[j]
		if p.left[j] > instant {
			own = p.left[j]
		}
		if own > instant {
			wait = min(wait, own)
		}
	}
	return wait
}

// choose finds the piece with the least score, and leaves the offset at it. If locked is set, no control may switch.
// The controls in force have the benefit of the doubt, since a needless switch is paid for twice.
func (e *Evaluator) choose(locked bool) {
	p := e.planner
	first := int(e.Plans.First[p.cell])
	staying := candidate{piece: first, score: math.Inf(1)}
	leaving := staying
	for piece := first; piece < int(e.Plans.First[p.cell+1]); piece++ {
		squared := e.offsetFrom(piece)
		own := candidate{piece: piece, doubt: e.Plans.Cautions[piece] * squared * math.Sqrt(squared)}
		entry := e.entryCost(piece, locked)
		best := &staying
		if entry > 0 {
			best = &leaving
		}
		own.score = own.doubt + entry + e.pieceValue(piece)
		if own.score < best.score-e.Plans.Tie {
			own.score += e.excess(piece)
		}
		if own.score < best.score-e.Plans.Tie {
			*best = own
		}
	}
	p.piece = staying.piece
	if leaving.score < staying.score-staying.doubt {
		p.piece = leaving.piece
	}
	e.offsetFrom(p.piece)
}

// candidate is a piece with its score, and the part of that which is due to its distance.
type candidate struct {
	piece        int
	score, doubt float64
}

// pointOf returns coordinate i of a piece at the present time.
func (e *Evaluator) pointOf(piece, i int) float64 {
	width := len(e.planner.offset)
	from := e.Plans.Points[2*piece*width+i]
	return from + e.planner.share*(e.Plans.Points[(2*piece+1)*width+i]-from)
}

// leftUnder returns how long control j must be held once a piece's controls are taken.
func (e *Evaluator) leftUnder(piece, j int) float64 {
	if e.changes(j, e.planner.before[j], e.Plans.Modes[piece*len(e.Controls)+j]) {
		return e.Inertia[j].MinHold
	}
	return e.planner.left[j]
}

// offsetFrom sets the offset from a piece, and returns the square of the state's distance from it.
func (e *Evaluator) offsetFrom(piece int) (squared float64) {
	offset := e.planner.offset
	for i, j := range e.Plans.Holders {
		offset[i] = e.leftUnder(piece, int(j)) - e.pointOf(piece, i)
	}
	holders := len(e.Plans.Holders)
	squared = e.Plans.Strays[piece] * e.Plans.Strays[piece]
	for i, coordinate := range e.Z {
		d := coordinate - e.pointOf(piece, holders+i)
		offset[holders+i] = d
		squared += d * d
	}
	return squared
}

// row returns one of a piece's affine functions at the offset.
func (e *Evaluator) row(piece, row int) float64 {
	offset := e.planner.offset
	width := 1 + len(offset)
	rows := 1 + len(e.Controls) + e.Plans.Faces
	first := e.Plans.Rows[(2*piece*rows+row)*width:][:width]
	second := e.Plans.Rows[((2*piece+1)*rows+row)*width:][:width]
	from := first[0]
	to := second[0]
	for i, d := range offset {
		from += first[1+i] * d
		to += second[1+i] * d
	}
	share := e.planner.share
	return from + share*(to-from+4*(1-share)*e.Plans.Sags[piece*rows+row])
}

// planValue is Value for a law with Plans.
func (e *Evaluator) planValue() float64 { return e.planner.paid + e.pieceValue(e.planner.piece) }

// pieceValue returns a piece's cost to go at the offset.
func (e *Evaluator) pieceValue(piece int) float64 {
	curved := len(e.Plans.Holders) + e.Compared
	offset := e.planner.offset[:curved]
	value := e.row(piece, 0)
	for i, d := range offset {
		value += d * dense.Dot(e.Plans.Curvatures[(piece*curved+i)*curved:][:curved], offset) / 2
	}
	return value
}

// entryCost returns the score of switching to a piece's controls.
func (e *Evaluator) entryCost(piece int, locked bool) (cost float64) {
	plans := e.Plans
	for j, own := range e.Inertia {
		if !e.changes(j, e.planner.before[j], plans.Modes[piece*len(e.Inertia)+j]) {
			continue
		}
		cost += own.SwitchCost + plans.Margin
		if locked || e.planner.left[j] > plans.Instant {
			cost += plans.Barred
		}
	}
	return cost
}

// excess returns how far the offset lies beyond a piece's worst face.
func (e *Evaluator) excess(piece int) (worst float64) {
	for j := range e.Controls {
		if e.Controls[j].Values != nil {
			worst = max(worst, e.Plans.Lateness*(e.leftUnder(piece, j)-e.row(piece, 1+j)))
		}
	}
	for face := range e.Plans.Faces {
		worst = max(worst, e.row(piece, 1+len(e.Controls)+face))
	}
	return worst
}
