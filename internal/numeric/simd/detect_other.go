//go:build noasm || !amd64

package simd

func detect() []Set { return nil }
