//go:build !linux

package tree

func preferHugePages([]byte) {}
