package optimum

import (
	"fmt"
	"math"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// calibration learns what share of the Hamiltonian gap's singular part a finer mesh really gains.
type calibration struct {
	// efficiency is the share that is assumed, and observed the last one that was seen, or 0.
	efficiency, observed float64
	// cost and singular are those of the mesh that the next is compared with. singular is 0 if there is none.
	cost, singular float64
}

// minEfficiency keeps the gap from being explained away.
const minEfficiency = 0.02

// calibrate takes in a new mesh's cost and gap. Only a clear fall of the gap, on the same model, tells anything.
// The whole gain is credited to the singular part, and the larger of the last two shares counts twice.
func (c *calibration) calibrate(cost, singular float64, sameModel bool) {
	if sameModel && singular > c.singular/2 && singular < c.singular {
		return
	}
	if sameModel && singular < c.singular {
		share := max(math.Abs(c.cost-cost)/(c.singular-singular), minEfficiency/2)
		if c.observed > 0 {
			c.efficiency = min(2*max(share, c.observed), 1)
		}
		c.observed = share
	}
	c.cost, c.singular = cost, singular
}

// loss returns the cost that a gap is taken to stand for.
func (c *calibration) loss(gap refine.Gap) float64 { return gap.Regular + c.efficiency*gap.Singular }

// progress watches a refinement for signs that it won't get there.
type progress struct {
	// least is the lowest error so far, and steps are those of its mesh. idle counts the rounds since then.
	least, steps float64
	idle         int
	// violation is that of the last infeasible iterate, and infeasible counts those that did not halve it.
	violation  float64
	infeasible int
}

func newProgress() progress { return progress{least: math.Inf(1), violation: math.Inf(1)} }

func (p *progress) stillInfeasible(violation float64) bool {
	const patience = 2
	if violation > p.violation/2 {
		p.infeasible++
	}
	p.violation = violation
	return p.infeasible >= patience
}

const (
	maxIdleRounds = 7
	// A mesh may have so many steps, and its stages may take so many bytes unless a limit is given.
	maxMeshSteps, defaultMeshBytes = 50_000, 2 << 30
)

// shortfall returns why a refinement should stop, or "" if it should go on.
func (p *progress) shortfall(r *refinement, accuracy float64) string {
	it := r.last
	p.idle++
	total := it.errors.Total()
	if (it.surrogate.Rounded || it.basis.modes != nil) && r.comparedSteps > 0 {
		total += r.modelError
	}
	steps, most := float64(len(it.trajectory.Steps)), r.mostSteps()
	if absolute := total * it.size; absolute < 0.7*p.least {
		p.least = absolute
		p.idle = 0
		p.steps = steps
	}
	// The control's error falls with the square of the intervals' lengths.
	needed := float64(len(it.estimate.Gaps)) * math.Sqrt(it.errors.Control/accuracy)
	switch {
	case p.idle >= maxIdleRounds, steps > max(30*p.steps, 3000):
		return "the error has stopped falling"
	case steps > most/2, steps > most/50 && needed > 2*most && r.SamplingTime == 0:
		if most < maxMeshSteps {
			return fmt.Sprintf("it would take more than the %.0f steps that fit in memory (--max-memory)", most)
		}
		return fmt.Sprintf("it would take more than the %.0f steps that fit", most)
	}
	return ""
}

// mostSteps returns the number of steps that a mesh may have: those of the Newton method, and of the plant's replay in halves.
func (r *refinement) mostSteps() float64 {
	variables := len(r.problem.Initial) + 2*len(r.problem.Controls) + 8
	bytes := 8 * (variables*(4*variables+4*len(r.rows)) + 40*len(r.rows) + 24*len(r.scaled.Initial))
	limit := r.MaxMemory
	if limit <= 0 {
		const fewSteps = 400 // which even a large model gets, if the machine allows
		limit = min(max(defaultMeshBytes, fewSteps*int64(bytes)), budget.Default())
	}
	return min(float64(limit)/float64(bytes), maxMeshSteps)
}
