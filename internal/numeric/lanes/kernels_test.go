package lanes

import "github.com/hjbdb/hjbdb/internal/numeric/simd"

// eachSet yields each instruction set that this processor runs, with its kernels in use.
func eachSet(yield func(simd.Set) bool) {
	fastest := active
	defer func() { active = fastest }()
	for set := range simd.Each {
		active = kernelsOf(set)
		if !yield(set) {
			return
		}
	}
}
