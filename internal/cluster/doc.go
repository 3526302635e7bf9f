// Package cluster runs the cases of a sweep as Slurm jobs, and collects their results.
//
// On the login node, [Sweep] writes an order for each basis and run that the store lacks
// into a folder that the nodes share, and submits a job for it. On a compute node,
// [RunTask] carries out an order on a store in local scratch, and leaves the result and
// a receipt in the folder. Sweep then merges the result into the user's store.
//
// The package does not know how a case is solved. Its caller says so through [Case]
// and [Worker], and a solve's options and its report pass through as JSON.
package cluster
