package shifted

import (
	"sync"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// condensed eliminates exactly the unknowns whose equation holds at most one other, which makes no
// fill, and leaves the rest to multigrid. Such are the displacements of a wave equation: without
// them, its matrix is that of a diffusion.
//
// With e for those unknowns and k for the kept ones, A_ee is diagonal, and the inverse of A is
//
//	[A_ee^-1 0; 0 0] + prolong (restrict A prolong)^-1 restrict,
//	prolong = [-A_ee^-1 A_ek; I],  restrict = [-A_ke A_ee^-1, I].
type condensed struct {
	plain condensation
	// transposed is made when it is first needed.
	transposed func() condensation
	// local is the first term of the inverse.
	local *sparse.Matrix
	kept  *Solver
}

type condensation struct{ restrict, prolong *sparse.Matrix }

// newIterative returns a multigrid for a, which it condenses first if that pays, or nil if the attempt fails.
func newIterative(a *sparse.Matrix, try attempt) *Solver {
	diagonal := a.Diagonal()
	keptAs, count := chooseKept(a, diagonal)
	if count == 0 || count > a.Rows*9/10 {
		return newMultigrid(a, try)
	}
	var restrict, prolong, local []sparse.Entry
	for i := range int32(a.Rows) {
		if keptAs[i] == unassigned {
			local = append(local, sparse.Entry{Row: i, Col: i, Value: 1 / diagonal[i]})
		} else {
			restrict = append(restrict, sparse.Entry{Row: keptAs[i], Col: i, Value: 1})
			prolong = append(prolong, sparse.Entry{Row: i, Col: keptAs[i], Value: 1})
		}
		columns, values := a.Row(int(i))
		for k, j := range columns {
			switch {
			case keptAs[i] == unassigned && keptAs[j] != unassigned:
				prolong = append(prolong, sparse.Entry{Row: i, Col: keptAs[j], Value: -values[k] / diagonal[i]})
			case keptAs[i] != unassigned && keptAs[j] == unassigned:
				restrict = append(restrict, sparse.Entry{Row: keptAs[i], Col: j, Value: -values[k] / diagonal[j]})
			}
		}
	}
	c := &condensed{
		plain: condensation{restrict: sparse.New(count, a.Rows, restrict), prolong: sparse.New(a.Rows, count, prolong)},
		local: sparse.New(a.Rows, a.Rows, local),
	}
	c.kept = newMultigrid(sparse.TripleProduct(c.plain.restrict, a, c.plain.prolong), try)
	if c.kept == nil {
		return nil
	}
	c.transposed = sync.OnceValue(func() condensation {
		return condensation{restrict: c.plain.prolong.Transpose(), prolong: c.plain.restrict.Transpose()}
	})
	return &Solver{inverse: c, position: sparse.Range(a.Rows), rowScale: sparse.Identity(a.Rows).Value}
}

// chooseKept numbers the unknowns that are kept. No two of the others touch each other.
func chooseKept(a *sparse.Matrix, diagonal []float64) (keptAs []int32, count int) {
	keptAs = make([]int32, a.Rows)
	touched := make([]bool, a.Rows)
	for i := range keptAs {
		columns, _ := a.Row(i)
		free := len(columns) <= 2 && diagonal[i] != 0 && !touched[i]
		for k := 0; free && k < len(columns); k++ {
			free = keptAs[columns[k]] != unassigned
		}
		if !free {
			keptAs[i] = int32(count)
			count++
			continue
		}
		keptAs[i] = unassigned
		for _, j := range columns {
			touched[j] = true
		}
	}
	return keptAs, count
}

func (c *condensed) solve(x, b []quad, how request) {
	maps := c.plain
	if how.transposed {
		maps = c.transposed()
	}
	buffer := borrow(maps.restrict.Rows)
	defer giveBack(buffer)
	kept := *buffer
	combine(kept, 0, nil, wholeRows(maps.restrict), b, forward)
	c.kept.solveQuads(kept, kept, how)
	combine(x, 0, nil, wholeRows(c.local), b, forward)
	combine(x, 1, x, wholeRows(maps.prolong), kept, forward)
}

func (c *condensed) entries() int {
	return len(c.plain.restrict.Value) + len(c.plain.prolong.Value) + len(c.local.Value)
}

func (c *condensed) bytes() int64 { return c.kept.Bytes() + 2*int64(12*c.entries()+8*c.local.Rows) }

func (c *condensed) work() (setup, solve float64) {
	setup, solve = c.kept.inverse.work()
	return setup + 40*float64(c.entries()), solve + 2*float64(c.entries())
}
