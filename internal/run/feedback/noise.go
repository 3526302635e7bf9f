package feedback

import (
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/problem"
)

const defaultNoisySamples = 1000

func readConditions(p *problem.Problem, texts []string) (conditions []model.Constraint, err error) {
	for _, text := range texts {
		c, err := p.Condition(text)
		if err != nil {
			return nil, err
		}
		conditions = append(conditions, c)
	}
	return conditions, nil
}
