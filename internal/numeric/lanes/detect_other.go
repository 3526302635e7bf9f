//go:build noasm || !amd64

package lanes

func detect() []*kernels { return nil }
