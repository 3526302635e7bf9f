// Package simd says which vector instructions the numerical kernels use. The build tag noasm leaves only plain Go.
// Running go generate here writes the assembly of every package that has any.
package simd

//go:generate go run -C ../../../.ci/tools ./kernels -pkg lanes -out ../../internal/numeric/lanes/kernels_amd64.s -stubs ../../internal/numeric/lanes/kernels_amd64.go
//go:generate go run -C ../../../.ci/tools ./kernels -pkg lanes -out ../../internal/numeric/lanes/kernels_arm64.s -stubs ../../internal/numeric/lanes/kernels_arm64.go
//go:generate go run -C ../../../.ci/tools ./kernels -pkg dense -out ../../internal/numeric/dense/kernels_amd64.s -stubs ../../internal/numeric/dense/kernels_amd64.go
//go:generate go run -C ../../../.ci/tools ./kernels -pkg dense -out ../../internal/numeric/dense/kernels_arm64.s -stubs ../../internal/numeric/dense/kernels_arm64.go
//go:generate go run -C ../../../.ci/tools ./kernels -pkg shifted -out ../../internal/numeric/shifted/kernels_amd64.s -stubs ../../internal/numeric/shifted/kernels_amd64.go
//go:generate go run -C ../../../.ci/tools ./kernels -pkg shifted -out ../../internal/numeric/shifted/kernels_arm64.s -stubs ../../internal/numeric/shifted/kernels_arm64.go

// Set is an instruction set.
type Set int

// The instruction sets that have kernels.
const (
	Plain Set = iota
	NEON
	AVX2
	AVX512
)

func (s Set) String() string { return [...]string{"plain", "NEON", "AVX2", "AVX512"}[s] }

// supported lists the sets that this processor runs, fastest first.
var supported = append(detect(), Plain)

var active = supported[0]

// Active returns the set in use.
func Active() Set { return active }

// Each is for tests. It yields each set that this processor runs, with that set in use.
// No other goroutine may run a kernel meanwhile.
func Each(yield func(Set) bool) {
	defer func() { active = supported[0] }()
	for _, set := range supported {
		active = set
		if !yield(set) {
			return
		}
	}
}
