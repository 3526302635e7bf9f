//go:build !unix

package slurm

import (
	"os"
	"os/exec"
)

// Slurm's commands run only on Unix.

func shield(*exec.Cmd) {}

func tryLock(*os.File) bool { return true }
