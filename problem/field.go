package problem

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/suggest"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// assignment matches "NAME = EXPRESSION", but no comparison.
var assignment = regexp.MustCompile(`(?s)^([^=<>!]+)=([^=].*|)$`)

// Field evaluates an expression in x1, x2, x3, t, parameters and data at time t, and returns it as
// a state of Dimension elements, boundary points included. The text "y = EXPR; v = EXPR" gives
// states their own expressions and leaves the others zero; a bare expression serves every state.
func (p *Problem) Field(expression string, t float64) ([]float64, error) {
	state := make([]float64, p.Dimension())
	for part := range strings.SplitSeq(strings.TrimRight(expression, "; "), ";") {
		if err := p.fill(state, part, t); err != nil {
			return nil, usage.Errorf("%.80q: %w", expression, err)
		}
	}
	return state, nil
}

// fill evaluates one part of Field's text into the fields of state that it is for.
func (p *Problem) fill(state []float64, text string, t float64) error {
	fields := p.model.Fields
	if match := assignment.FindStringSubmatch(text); match != nil {
		name := plainName(match[1])
		i := slices.IndexFunc(fields, func(f model.Field) bool { return f.Name == name })
		if i < 0 {
			return fmt.Errorf("there is no state %q; %s", name, suggest.Instead(name, p.model.StateNames()))
		}
		fields, text = fields[i:i+1], match[2]
	}
	e, v, err := p.scope.fresh().read(text)
	if err != nil {
		return err
	}
	if v.node.Uses(graph.UsesState | graph.UsesControl) {
		return errors.New("it uses a state or a control; use only the coordinates, t, parameters and data")
	}
	values := graph.Eval(v.node, nil, t, nil)
	for _, f := range fields {
		if err := needLength(e, v, f.Name, f.Size); err != nil {
			return err
		}
		for i := range f.Size {
			state[f.Start+i] = values[i%len(values)]
		}
	}
	// As in an initial value, sin(x1)/x1 may be undefined at a Dirichlet point.
	for i, v := range state {
		if !notFinite(v) {
			continue
		}
		if _, free := slices.BinarySearch(p.model.Free, int32(i)); free {
			return fmt.Errorf("%s is %v somewhere; make it finite everywhere", e, v)
		}
		state[i] = 0
	}
	return nil
}
