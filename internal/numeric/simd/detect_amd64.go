//go:build !noasm

package simd

import "golang.org/x/sys/cpu"

func detect() []Set {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA || !cpu.X86.HasPOPCNT {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW {
		return []Set{AVX512, AVX2}
	}
	return []Set{AVX2}
}
