//go:build !noasm

package simd

// Every arm64 processor that Go runs on has NEON.
func detect() []Set { return []Set{NEON} }
