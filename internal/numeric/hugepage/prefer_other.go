//go:build !linux

package hugepage

const available = false

func advise([]byte) {}

func mapPages(int) (memory []byte, free func()) { return nil, nil }
