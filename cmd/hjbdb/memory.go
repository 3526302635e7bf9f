package main

import (
	"cmp"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/numeric/hugepage"
	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/run/settings"
)

const memoryFlag = "max-memory"

// withMemoryFlag returns the flags with --max-memory, which takes effect as it is read.
// A command that has it among its settings keeps it there too.
func withMemoryFlag(flags []cli.Flag) []cli.Flag {
	at := slices.IndexFunc(flags, func(f cli.Flag) bool { return f.Names()[0] == memoryFlag })
	if at < 0 {
		return append(flags, &cli.GenericFlag{Name: memoryFlag, Usage: settings.MemoryHelp, Value: setter(limitMemory)})
	}
	flag := flags[at].(*cli.GenericFlag)
	setting := flag.Value
	flag.Value = setter(func(text string) error { return cmp.Or(setting.Set(text), limitMemory(text)) })
	return flags
}

func limitMemory(size string) error {
	bytes, err := parse.ByteSize(size)
	if err != nil {
		return err
	}
	budget.Enforce(bytes)
	return nil
}

// manageMemory has --max-memory hold for the whole process.
func manageMemory(args []string) {
	limited := slices.ContainsFunc(args, func(arg string) bool { return arg == sweepTaskName || strings.Contains(arg, memoryFlag) })
	if !limited {
		prepareHeap(args)
	}
	budget.Adopt(func(err error) {
		fmt.Fprintf(os.Stderr, "\nhjbdb: %v. The results that were complete are still in the store\n", err)
		exitAtOnce(exitFailed)
	})
}

// prepareHeap speeds up a short command, at the price of more resident memory.
func prepareHeap(args []string) {
	percent := debug.SetGCPercent(-1) // or each of the large allocations would start a collection
	defer debug.SetGCPercent(percent)
	budget.AddBallast()
	if slices.Contains(args, "solve") {
		// A short solve would spend a sixth of its time in page faults.
		hugepage.Reserve(64 << 20)
	}
}

// exitAtOnce ends the process in the midst of its work. That is safe, because a result only appears in the store's last transaction.
func exitAtOnce(status int) {
	atomicfile.RemoveDrafts()
	os.Exit(status)
}
