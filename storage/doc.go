// Package storage keeps results in one bbolt file.
//
// A [Store] names the file, and holds it open only during a call, so that several processes can share it.
// [Store.View] gives a [Reader] of what was last committed. The Put methods write a result whole or not at all.
//
// A result is a record with numeric [Arrays]. There are four kinds, and each depends on those before it:
//
//   - A [Problem] is a problem file with its data.
//   - [Snapshots] are states of its full model.
//   - A [Basis] is made from snapshots, and holds the reduced operators.
//   - A [Run] is a solved problem, on a basis or in full: its [Tree], its optimal [Path] and their costs.
//
// Each record starts with a [Header], whose id is the hash of all that went into the result. A [Checkpoint] holds
// part of a tree until its result is stored. An array has a name, an [Array], and is read by level, in part or whole.
//
// Most programs only make a Store, and pass it to the packages offline, online and query. [Store.Tag],
// [Store.Remove], [Store.Merge], [Store.GC] and [Store.Check] look after it.
//
// Test an error with errors.Is: [ErrNotFound] marks a missing result, [ErrDamaged] a file that fails its
// checks, and [ErrFormat] a file that is no store. This is the only package that imports bbolt and msgpack.
package storage
