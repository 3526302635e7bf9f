//go:build unix

package filelock

import (
	"errors"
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
func copyOwner(path string, from os.FileInfo) {
	if stat, ok := from.Sys().(*syscall.Stat_t); ok {
		_, _ = os.Chown(path, -1, int(stat.Gid)), os.Chown(path, int(stat.Uid), -1)
	}
}
