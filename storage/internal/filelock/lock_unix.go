//go:build unix

package filelock

import (
	"errors"
	"fmt"
	"os"
	"syscall"
)

func open(path string, flag int) (*os.File, error) { return os.OpenFile(path, flag, 0o666) }

// lock takes the lock that bbolt takes, which bbolt is then granted again on the same descriptor.
func lock(file *os.File, exclusive, wait bool) error {
	how := syscall.LOCK_SH
	if exclusive {
		how = syscall.LOCK_EX
	}
	if !wait {
		how |= syscall.LOCK_NB
	}
	for {
		err := syscall.Flock(int(file.Fd()), how)
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return ErrBusy
		}
		if !errors.Is(err, syscall.EINTR) {
			return os.NewSyscallError("flock", err)
		}
	}
}

func unlock(file *os.File) { _ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN) }

// copyOwner does what it may: a group's member can set the group, and only root the user.
// It fails if another group would get the rights that are meant for the file's own.
func copyOwner(path string, from os.FileInfo) error {
	stat, ok := from.Sys().(*syscall.Stat_t)
	if !ok {
		return nil
	}
	mode := from.Mode().Perm()
	groupIsSpecial := mode>>3&0o7 != mode&0o7
	if err := os.Chown(path, -1, int(stat.Gid)); err != nil && groupIsSpecial && groupOf(path) != stat.Gid {
		return fmt.Errorf("keeping its group: %w", errors.Unwrap(err))
	}
	_ = os.Chown(path, int(stat.Uid), -1)
	return nil
}

func groupOf(path string) uint32 {
	var stat syscall.Stat_t
	_ = syscall.Stat(path, &stat) // the caller has just made the file
	return stat.Gid
}
