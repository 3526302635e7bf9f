package main

import (
	"cmp"
	"fmt"
	"os"
	"runtime/debug"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/run/settings"
)

const memoryFlag = "max-memory"

// ballast is never touched, and spares a short command any collection.
var ballast []byte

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
	if ballast != nil {
		ballast = nil // it would count
		debug.FreeOSMemory()
	}
	budget.Enforce(bytes)
	return nil
}

// manageMemory tunes the collector, and has --max-memory hold for the whole process.
func manageMemory() {
	if os.Getenv("GOGC") == "" {
		// The heap is a few huge arrays without pointers: collecting is cheap, and letting it double is not.
		debug.SetGCPercent(25)
		ballast = make([]byte, min(64<<20, budget.Default()/64))
	}
	budget.Adopt(func(err error) {
		fmt.Fprintf(os.Stderr, "\nhjbdb: %v. The results that were complete are still in the store\n", err)
		exitAtOnce(exitFailed)
	})
}

// exitAtOnce ends the process in the midst of its work. That is safe, because a result only appears in the store's last transaction.
func exitAtOnce(status int) {
	atomicfile.RemoveDrafts()
	os.Exit(status)
}
