// Package reduce projects a model on an orthonormal basis V by Galerkin's method. With x = V z and the
// test matrix W = (V' Mass V)^-1 V', the reduced system is
//
//	z' = W Rate(V z, u, t).
//
// Constant, linear and quadratic terms are projected once. The others are interpolated by DEIM, which
// evaluates them at a few unknowns only. Costs and constraints become expressions in z.
//
// Project does the work that is worth storing, and Assemble turns its result into a system.
// The package imports only other internal packages.
package reduce
