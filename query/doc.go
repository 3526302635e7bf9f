// Package query is the read side of a store.
//
// [List] and [Show] tell what a store holds. [Run], [Basis] and [Problem] find one result by a tag, a unique prefix
// of its id, or "latest". The other functions take the record of a run:
//
//   - [Node], [Values], [Children] and [Walk] read its tree, and [Trajectory] replays its control.
//   - [Nearest], [Feedback] and [Replan] give an [Answer] for any state. For a control loop, a [Controller] holds
//     the feedback in memory. [Simulate] runs the full model under it.
//   - [Compare] sets runs side by side, and [Plot], [Report] and [Export] write files.
//
// [Check] verifies a store. Only [Study] adds to one, by solving; the rest hold the file open only while they read.
//
// A state holds every grid point, in the order of problem.Problem.ReadState. Levels, nodes and steps count from 0.
//
// Test an error with errors.Is: problem.ErrInput marks a bad argument, [ErrNoTree] a run without its tree,
// storage.ErrNotFound a missing result and storage.ErrDamaged a damaged one.
package query
