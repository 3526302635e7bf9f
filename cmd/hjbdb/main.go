// Command hjbdb computes feedback controls by dynamic programming on a tree of
// reachable states, and keeps the results in one file.
//
// It owns flags, printing, progress and exit codes. The numerics are in the
// packages problem, offline, online and query.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/hjbdb/hjbdb/internal/usage"
)

const (
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130

	// grace bounds the wait for a library call that cannot be cancelled.
	grace = 800 * time.Millisecond

	interrupted = "hjbdb: interrupted; the results that were complete are still in the store"
)

func main() {
	manageMemory(os.Args)
	ctx, _ := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() {
		time.Sleep(grace)
		fmt.Fprintln(os.Stderr, "\n"+interrupted)
		exitAtOnce(exitInterrupted)
	})
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// run carries out a command line and returns its exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	s := &session{stdout: stdout, stderr: escaper{stderr}, bar: progress{out: stderr}}
	if len(args) > 0 && args[0] == completeWord {
		fmt.Fprintln(stdout, strings.Join(s.complete(ctx, newApp(s).Commands, args[1:]), "\n"))
		return 0
	}
	if len(args) > 1 && args[0] == clientWord {
		return s.serve(ctx, args[1], args[2:])
	}
	return s.conclude(ctx, s.execute(ctx, args))
}

func (s *session) execute(ctx context.Context, args []string) error {
	app := newApp(s)
	args, err := arrange(app.Commands, args)
	if err != nil {
		return err
	}
	return app.RunContext(ctx, append([]string{app.Name}, args...))
}

// conclude prints a command's error, if it has one, and returns its exit status.
func (s *session) conclude(ctx context.Context, err error) int {
	status := exitStatus(ctx, err)
	if status == exitInterrupted {
		fmt.Fprintln(s.stderr, interrupted)
	} else if err != nil {
		fmt.Fprintln(s.stderr, "hjbdb:", err)
	}
	return status
}

func exitStatus(ctx context.Context, err error) int {
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		return exitInterrupted
	case errors.Is(err, usage.Err):
		return exitUsage
	}
	return exitFailed
}
