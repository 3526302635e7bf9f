package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/storage"
)

// session holds the streams and the flags that all commands share.
type session struct {
	stdout, stderr io.Writer
	db             string
	json           bool
	format         string
	lockTimeout    time.Duration
	bar            progress
	// reply collects the result and the warnings for a client. It is nil on the command line.
	reply *reply
}

// flags returns a command's own flags, followed by the shared ones.
func (s *session) flags(own ...cli.Flag) []cli.Flag {
	return append(withMemoryFlag(own),
		option("db", "the store's `FILE` (default: $HJBDB, else hjbdb.db)", &s.db, parse.NonEmpty),
		option("lock-timeout", "`TIME` to wait for a store that another process holds (default: 1m)", &s.lockTimeout, parse.Duration),
		toggle("json", "print the result as one JSON value", &s.json),
	)
}

func (s *session) store() *storage.Store {
	return s.storeAt(cmp.Or(s.db, os.Getenv("HJBDB"), "hjbdb.db"))
}

func (s *session) storeAt(path string) *storage.Store {
	timeout := cmp.Or(s.lockTimeout, time.Minute)
	return storage.New(path, storage.Options{
		LockTimeout: timeout,
		OnWait: func() {
			fmt.Fprintf(s.stderr, "waiting up to %v for another process to release %s (--lock-timeout)\n", timeout, path)
		},
		OnWarning: func(text string) { s.tell("warning", []string{text}) },
	})
}

// tell prints remarks on stderr, each after its label. A client gets the warnings in its reply instead.
func (s *session) tell(label string, remarks []string) {
	if s.reply != nil && strings.TrimSpace(label) == "warning" {
		s.reply.Warnings = append(s.reply.Warnings, remarks...)
		return
	}
	for _, remark := range remarks {
		fmt.Fprintf(s.stderr, "%s: %s\n", label, remark)
	}
}
