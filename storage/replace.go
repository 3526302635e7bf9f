package storage

import "context"

// ReplaceProblem stores a problem in place of any with its id. Their archives can
// differ only in what the id leaves out, such as the name and the unused parameters.
func (s *Store) ReplaceProblem(ctx context.Context, p *Problem, archive []byte) error {
	var a Arrays
	addArray(&a, Archive, 0, [][]byte{archive})
	return put(ctx, s, KindProblem, &p.Header, p, &a)
}
