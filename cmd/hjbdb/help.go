package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// flagGroups divides the help of the commands that solve. The flags that most users need come first.
var flagGroups = []struct {
	heading string
	names   []string
}{
	{"MAIN OPTIONS", []string{"accuracy", "set", "dt", "time-limit", "tag"}},
	{"THE FEEDBACK LAW", []string{"spread", "law-accuracy"}},
	{"REUSING A BASIS, OR SOLVING WITHOUT ONE", []string{"reuse-basis", "basis", "full"}},
	{"THE PLAIN TREE (not with --accuracy)", []string{
		"controls", "control-values", "prune", "scheme", "max-width", "merge-order", "merge-scope", "polish", "tolerance",
	}},
	{"THE PLAIN TREE'S BASIS (not with --accuracy)", []string{
		"rank", "energy", "criterion", "deim", "deim-rank", "snapshots", "initial",
		"offline-dt", "offline-controls", "offline-prune", "offline-scheme",
	}},
	{"THE MACHINE", []string{"threads", "max-memory", "checkpoint-interval"}},
	{"THE STORE AND THE OUTPUT", []string{"db", "lock-timeout", "keep", "force", "json", "format"}},
}

// groupedHelp returns the template of a help that lists these flags by group. Those of no group are the command's own,
// and come before the groups. The library's own categories would sort the groups and their flags by name.
func groupedHelp(flags []cli.Flag) string {
	var own, grouped strings.Builder
	listed := make([]bool, len(flags))
	line := func(at int) string { return fmt.Sprintf("   {{index .Flags %d}}\n", at) }
	for _, group := range flagGroups {
		heading := "\n" + group.heading + ":\n"
		for _, name := range group.names {
			at := slices.IndexFunc(flags, func(f cli.Flag) bool { return f.Names()[0] == name })
			if at < 0 {
				continue
			}
			grouped.WriteString(heading + line(at))
			heading = ""
			listed[at] = true
		}
	}
	heading := "\nOPTIONS:\n"
	for at := range flags {
		if !listed[at] {
			own.WriteString(heading + line(at))
			heading = ""
		}
	}
	return helpHead + own.String() + grouped.String()
}

const helpHead = `NAME:
   {{template "helpNameTemplate" .}}

USAGE:
   {{template "usageTemplate" .}}

DESCRIPTION:
   {{template "descriptionTemplate" .}}
`
