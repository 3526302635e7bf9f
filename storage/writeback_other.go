//go:build !linux

package storage

import "os"

func writeBack(*os.File) (stop func()) { return func() {} }
