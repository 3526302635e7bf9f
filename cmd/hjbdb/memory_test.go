//go:build linux && !race

package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/hjbdb/hjbdb/internal/parse"
)

func init() { programs["within"] = within60MB }

// within60MB is the program "within SIZE ARGUMENT...". It runs hjbdb with that --max-memory and passes on its
// exit status, or exits 99 if its resident memory passed the size by 60 MB, or by $ALLOWANCE if that is set.
// It is a process of its own, because Linux counts the peak of a parent towards that of its child.
func within60MB() {
	const exitTooLarge = 99
	allowance, _ := parse.ByteSize(cmp.Or(os.Getenv("ALLOWANCE"), "60MB"))
	size := os.Args[1]
	command := exec.Command("hjbdb", append(os.Args[2:], "--max-memory", size)...) //nolint:noctx // it ends with the script
	command.Stdout = os.Stdout
	command.Stderr = os.Stderr
	_ = command.Run() // the status is passed on
	limit, _ := parse.ByteSize(size)
	peak := int64(command.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) << 10 //nolint:unconvert // it has 32 bits on some processors
	fmt.Fprintf(os.Stderr, "peak %.0f MB\n", float64(peak)/1e6)
	if peak > limit+allowance {
		os.Exit(exitTooLarge)
	}
	os.Exit(command.ProcessState.ExitCode())
}

func TestMaxMemoryBoundsRealProcesses(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:       "testdata/memory",
		Cmds:      scriptCommands,
		Condition: func(name string) (bool, error) { return name == "slow" && os.Getenv("HJBDB_SLOW") != "", nil },
	})
}
