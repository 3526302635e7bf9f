// Package stepper advances batches of states by one time step, prices the steps, and differentiates
// a path's cost.
//
// A Stepper joins a model.System, a Scheme, a time step and a list of control choices. A tree grows through
// its Workers, which step many states at once, one in each lane of a batch. Stepper.Rollout follows one path.
//
// The implicit equations of a batch are solved by Newton's method with dense factors if the system is small,
// by Anderson mixing around one sparse factorisation if it is large, and by Newton's method with BiCGSTAB if
// those factors would be too large. A lane that this leaves unsolved is solved alone, by slower and surer means.
//
// A state is a vector of the system's unknowns. A node is a state followed by its memory: what a switching
// cost, a holding time or a limit on the rate needs to know of the earlier controls. Without these, a node is a state.
//
// The package may import dense, graph, lanes, model, sparse, tree and usage.
package stepper
