// Package online computes an optimal control, and stores it as a run.
//
// With Options.Accuracy, [Solve] finds the optimum in continuous time: a tree searches for the basins, Newton's
// method refines the control, and the full model verifies it. The run's Answer holds the estimate of the error.
//
// Without, it grows the tree of the states that the controls can reach, level by level, and merges nodes that lie
// within a threshold of each other. It then sweeps the tree backwards with Bellman's equation,
//
//	V_N(x) = final(x),   V_n(x) = min over u of [ cost(x, u) + exp(-discount dt) V_n+1(child(x, u)) ].
//
// The tree is grown on a reduced model from package offline, or on the full one, and the control that it gives
// is priced on the full one. The method is that of A. Alla and L. Saluzzi, "A HJB-POD approach for the control of
// nonlinear PDEs on a tree structure".
//
// [Options] holds the settings, and its zero value gives the defaults. The [Result] holds the run's record, which
// package query takes, and the warnings that a user should see. What the store holds already is not computed
// again. [Validate] checks options without a store, and [Plan] tells what a solve would have to compute.
//
// [Sweep] solves a list of cases, each a [Case], and [SweepOnSlurm] does so on a [Cluster].
//
// Test an error with errors.Is: problem.ErrInput marks a bad setting, [ErrNoBasis] a missing basis,
// [ErrInfeasible] and [ErrUnbounded] a problem without an optimum, [ErrTimeLimit] a limit that left no control, and
// offline.ErrStep and offline.ErrMemory a computation that failed in either stage.
package online
