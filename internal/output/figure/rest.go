package figure

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/model"
)

// mostNamed bounds the values that a legend has room for.
const mostNamed = 2

// Rest returns the allowed value nearest to 0 of each control, which a run is compared with.
// The name, such as "furnace = 800", tells those that are not 0. It is empty if all are.
func Rest(controls []model.Control) (values []float64, name string) {
	var named []string
	for _, c := range controls {
		value := min(max(0, c.Low), c.High)
		if c.Values != nil {
			value = slices.MinFunc(c.Values, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
		}
		values = append(values, value)
		if value != 0 {
			named = append(named, fmt.Sprintf("%s = %.4g", cmp.Or(c.Vector, c.Name), value))
		}
	}
	named = slices.Compact(named)
	if len(named) > mostNamed {
		return values, "controls nearest 0"
	}
	return values, strings.Join(named, ", ")
}
