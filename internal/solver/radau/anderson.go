package radau

import (
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// depth is the number of earlier iterates that are mixed in.
const depth = 3

// anderson speeds up an iteration x -> x + update. The next iterate is the combination of the last images whose
// updates combine to the least (Walker and Ni, "Anderson acceleration for fixed-point iterations", 2011).
type anderson struct {
	// updates and images are rings of the differences between successive ones; count have been seen.
	updates, images       [depth][]float64
	lastUpdate, lastImage []float64
	count                 int
	gram                  [depth][depth]float64
}

func newAnderson(size int) *anderson {
	return &anderson{lastUpdate: lanes.Make(size), lastImage: lanes.Make(size)}
}

func (a *anderson) reset() { a.count = 0 }

// mix moves x to the next iterate.
func (a *anderson) mix(x, update []float64) {
	dense.Axpy(x, 1, update)
	known := min(a.count, depth)
	if a.count > 0 {
		newest := (a.count - 1) % depth
		if a.updates[newest] == nil { // good guesses never need them all
			a.updates[newest] = lanes.Make(len(x))
			a.images[newest] = lanes.Make(len(x))
		}
		lanes.Sub(a.updates[newest], update, a.lastUpdate)
		lanes.Sub(a.images[newest], x, a.lastImage)
		for j := range known {
			a.gram[newest][j] = dense.Dot(a.updates[newest], a.updates[j])
			a.gram[j][newest] = a.gram[newest][j]
		}
	}
	copy(a.lastUpdate, update)
	copy(a.lastImage, x)
	a.count++

	normal, weights := dense.New(known, known), dense.New(known, 1)
	for i := range known {
		copy(normal.Row(i), a.gram[i][:known])
		normal.Add(i, i, 1e-10*a.gram[i][i])
		weights.Set(i, 0, dense.Dot(a.updates[i], update))
	}
	if !dense.Cholesky(normal) {
		return
	}
	dense.CholeskySolve(normal, weights)
	for i := range known {
		dense.Axpy(x, -weights.At(i, 0), a.images[i])
	}
}
