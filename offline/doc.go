// Package offline makes the reduced model that package online solves on, and stores it.
//
// [Run] takes snapshots x_1 ... x_K of the full model, from a coarse tree or from constant controls. Their
// leading left singular vectors are the basis Q (proper orthogonal decomposition, POD), and the rate is
// projected on it. Nonlinear terms are interpolated from a few rows (discrete empirical interpolation, DEIM).
// The method is that of A. Alla and L. Saluzzi, "A HJB-POD approach for the control of nonlinear PDEs on a
// tree structure".
//
// [Options] holds the settings, and its zero value gives the defaults. The [Result] holds the basis's record,
// whose id online.Options.Basis takes. [Refine] makes a larger basis from the stored snapshots of another, and
// [ID] and [RefinedID] name a basis without computing it. [Resources] bound the work and report on it.
//
// Snapshots and bases don't depend on the cost, so problems that differ only in it share them.
// What the store holds already is not computed again.
//
// Test an error with errors.Is: problem.ErrInput marks a bad setting, and [ErrStep] and [ErrMemory] a
// computation that failed. The store's errors are those of package storage.
package offline
