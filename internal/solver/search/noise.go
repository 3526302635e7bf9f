package search

import "math/rand/v2"

// Sample returns a route of the policy of a tree under noise, with its outcomes drawn by their probabilities.
func (s *Search) Sample(random *rand.Rand) Route {
	var route Route
	node := 0
	for n := range s.Steps + 1 {
		route.Times = append(route.Times, float64(n)*s.Dt)
		route.States = append(route.States, s.Tree.State(n, node))
		if n < s.Steps {
			route.Controls = append(route.Controls, s.Choices[s.Tree.Levels[n].Policy[node]])
			node = s.Tree.Draw(random, n, node)
		}
	}
	return route
}
