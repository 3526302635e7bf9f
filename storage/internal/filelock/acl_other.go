//go:build !linux && !windows

package filelock

// copyACL leaves the file with the access control list that it inherits from its folder.
func copyACL(string, string) error { return nil }
