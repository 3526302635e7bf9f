package problem

import (
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/graph"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// Field evaluates an expression in x1, x2, x3, t, parameters and data at time t, and returns it as
// a state of Dimension elements, boundary points included. The text "y = EXPR; v = EXPR" gives
// states their own expressions and leaves the others zero; a bare expression serves every state.
func (p *Problem) Field(expression string, t float64) ([]float64, error) {
	state, s := make([]float64, p.Dimension()), p.scope
	for part := range strings.SplitSeq(expression, ";") {
		fields := p.model.Fields
		if name, rest, ok := strings.Cut(part, "="); ok && !strings.HasPrefix(rest, "=") {
			if i := slices.IndexFunc(fields, func(f model.Field) bool { return f.Name == strings.TrimSpace(name) }); i >= 0 {
				fields, part = fields[i:i+1], rest
			}
		}
		value, err := s.parse(part)
		if err != nil {
			return nil, usage.Errorf("%q: %w", expression, err)
		}
		if value.node.Uses(graph.UsesState | graph.UsesControl) {
			return nil, usage.Errorf("%q must use no state or control", expression)
		}
		for _, f := range fields {
			copy(state[f.Start:], graph.Eval(graph.Spread(value.node, f.Size), nil, t, nil))
		}
	}
	if !finite(state...) {
		return nil, usage.Errorf("%q is not finite everywhere; change it", expression)
	}
	return state, nil
}
