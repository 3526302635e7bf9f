package problem

import (
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

// equation is a rate or a cost as it was written. Only a rate has a state.
type equation struct {
	key   string
	expr  *formula.Expr
	state *layout
}

// Term is a summand of a rate or a cost, and the way that a reduced model treats it.
type Term struct {
	// Key says where the term stands, as "states.y.rate" or "cost.running".
	Key  string `json:"key"`
	Text string `json:"text"`
	// Reduction is, from the cheapest to the dearest:
	//   - "none" for a cost without the state;
	//   - "projected" for a linear term, a source or a quadratic cost, which is projected once;
	//   - "tensor" for a quadratic term of a rate, which is exact;
	//   - "deim" for a term that is evaluated at a few points;
	//   - "each-level" for one that mixes space with time or a control, and is projected for each level and control;
	//   - "full" for a cost that every node evaluates in the full dimension.
	Reduction string `json:"reduction"`
}

// Terms lists the summands of the rates and the costs, as they are reduced with the default settings.
func (p *Problem) Terms() ([]Term, error) {
	var terms []Term
	ofRate := reduce.RateMethods(p.model.Rate)
	for _, eq := range p.equations {
		for _, e := range eq.expr.Summands() {
			v, err := p.scope.vector(e)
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
