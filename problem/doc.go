// Package problem states an optimal control problem, checks it and discretises it.
//
// The problem is to choose controls u that minimise
//
//	integral of exp(-discount t) running(y, u, t) dt + exp(-discount horizon) final(y)
//
// where the states follow M y' = rate(y, u, t), perhaps under constraints. A state is a number, a vector, or a
// field on a grid. docs/problem-file.md describes the expressions and every key.
//
// There are two types to know:
//
//   - A [Spec] is what the user says: expressions as text, and data as slices. [New] turns it into a Problem.
//     [Load], [LoadFS] and [Parse] do the same for a problem file.
//   - A [Problem] is the checked result, which the packages offline, online and query take. It never changes, shares
//     no memory with its callers, and may be used by many goroutines. [Problem.Horizon], [Problem.Controls] and
//     [Problem.States] describe it.
//
// [Problem.ID] is a hash of the mathematics alone, so a file and a Spec that mean the same share stored results.
// [Problem.Archive] holds the problem with its data, and [Restore] builds it again, with other parameters if asked.
//
// An error that a change of the input would mend matches [ErrInput], and names the file, the line and the key.
package problem
