//go:build noasm || !(amd64 || arm64)

package lanes

import "github.com/hjbdb/hjbdb/internal/numeric/simd"

func kernelsOf(simd.Set) *kernels { return nil }
