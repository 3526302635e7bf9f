// Package simd says which vector instructions the numerical kernels use. The build tag noasm leaves only plain Go.
package simd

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
