package sparse

import (
	"cmp"
	"slices"
)

// reverseCuthillMcKee returns the new position of each row and column of a square
// pattern, in an order that keeps the entries near the diagonal.
func reverseCuthillMcKee(pattern *Matrix) []int32 {
	n, links := pattern.Rows, pattern.symmetrised()
	byDegree := func(a, b int32) int {
		return cmp.Compare(links.Start[a+1]-links.Start[a], links.Start[b+1]-links.Start[b])
	}
	seen, order := make([]bool, n), make([]int32, 0, n)
	roots := Range(n)
	slices.SortStableFunc(roots, byDegree)
	for _, root := range roots {
		if seen[root] {
			continue
		}
		seen[root], order = true, append(order, root)
		for head := len(order) - 1; head < len(order); head++ {
			first := len(order)
			neighbours, _ := links.Row(int(order[head]))
			for _, j := range neighbours {
				if !seen[j] {
					seen[j], order = true, append(order, j)
				}
			}
			slices.SortStableFunc(order[first:], byDegree)
		}
	}
	position := make([]int32, n)
	for k, i := range order {
		position[i] = int32(n - 1 - k)
	}
	return position
}

// symmetrised returns a matrix with an entry wherever m or its transpose has one.
func (m *Matrix) symmetrised() *Matrix {
	ones := m.Pattern()
	return ones.Add(ones.Transpose())
}
