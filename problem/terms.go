package problem

import (
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

// equation is a rate, a coefficient of a noise, a cost or a constraint as it was written. Only the first two have a state.
type equation struct {
	key   string
	expr  *formula.Expr
	state *layout
	node  *graph.Node
	// whole is set for a constraint, which is not listed by its summands.
	whole bool
}

// Term is a summand of a rate, a cost or a constraint, and the way that a reduced model treats it.
type Term struct {
	// Key says where the term stands, as "states.y.rate", "cost.running" or "constraints.path".
	Key  string `json:"key"`
	Text string `json:"text"`
	// Reduction is, from the cheapest to the dearest:
	//   - "none" for a cost without the state;
	//   - "projected" for a linear term, a source or a quadratic cost, which is projected once;
	//   - "tensor" for a quadratic term of a rate, which is exact;
	//   - "deim" for a term that is evaluated at a few points;
	//   - "each-level" for one that mixes space with time or a control, and is projected for each level and control;
	//   - "full" for a cost or a constraint that every node evaluates in the full dimension.
	Reduction string `json:"reduction"`
}

// constraintMethod returns the Reduction of a constraint. One on a field is checked at each of its points.
func constraintMethod(excess *graph.Node) string {
	if excess.Len() > 1 && excess.Uses(graph.UsesState) {
		return "full"
	}
	return reduce.CostMethod(excess).String()
}

// Terms lists the summands of the rates and the costs, and the constraints, as they are reduced with the default settings.
func (p *Problem) Terms() ([]Term, error) {
	var terms []Term
	s := p.scope.fresh()
	ofRate := reduce.RateMethods(p.model.Rate)
	for _, eq := range p.equations {
		if eq.whole {
			terms = append(terms, Term{eq.key, eq.expr.String(), constraintMethod(eq.node)})
			continue
		}
		for _, e := range eq.expr.Summands() {
			v, err := s.vector(e)
			if err != nil {
				return nil, err
			}
			var method reduce.Method
			if eq.state != nil {
				method = ofRate(eq.state.unknowns(v.node))
			} else {
				method = reduce.CostMethod(v.node)
			}
			terms = append(terms, Term{eq.key, e.String(), method.String()})
		}
	}
	return terms, nil
}
