// Package tree solves a control problem by dynamic programming on the tree of its reachable states (Alla, Falcone
// and Saluzzi, An efficient DP algorithm on a tree-structure for finite horizon optimal control problems, SIAM J.
// Sci. Comput. 41, 2019).
//
// Level 0 is the root. Level n+1 holds the child of each node of level n under each control choice, but a child
// within a threshold of a node that is already there is merged into it. Values then follow from the last level back:
//
//	V[N](x) = final cost of x,   V[n](x) = min over choices c of cost(x, c) + Discount V[n+1](child(x, c)).
//
// Under noise a choice has a child for each point of a quadrature, and counts with their expectation.
//
// A branch that costs +Inf is dropped before any merging, so nothing is merged into a state that isn't allowed.
//
// The package knows a model only as a Stepper, and its results don't depend on the number of threads.
// Of hjbdb it imports only dense, lanes and hugepage.
package tree
