package optimum

import (
	"fmt"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/model"
)

// unknownBytes is the memory of a solve for each unknown of a large model, while its mesh has few steps. It was
// measured on the heat equation in a plane: the snapshots and their decomposition take most.
const unknownBytes = 3200

// fitModel refuses a large model that can't be solved in the memory that is left, of which its snapshots have taken some.
func fitModel(m *model.Model, snapshots int) error {
	n := len(m.Initial)
	need := int64(n) * int64(unknownBytes-8*snapshots)
	return budget.Fit(fmt.Sprintf("a solve of %d unknowns to an accuracy", n), need, "take a coarser grid")
}
