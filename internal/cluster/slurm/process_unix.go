//go:build unix

package slurm

import (
	"errors"
	"os"
	"os/exec"
	"syscall"
)

// shield keeps the terminal's Ctrl-C and hang-up from a command.
func shield(command *exec.Cmd) { command.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }

// tryLock locks a file, for the children that inherit it too. It returns false only if another has the lock.
func tryLock(file *os.File) bool {
	return !errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}
