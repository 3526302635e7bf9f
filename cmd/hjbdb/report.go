package main

import (
	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func reportCommand(s *session) *cli.Command {
	var d drawing
	return &cli.Command{
		Name:      "report",
		Usage:     "write a web page on runs",
		ArgsUsage: "RUN...",
		Description: describe(`The page is one file that needs no network. It holds the problem, the settings, value
against cost, every plot, a time slider over the state, and the command that repeats each run.`,
			"report latest --out report.html", "report 3fa9 c07e --title 'Two time steps' --out steps.html"),
		Flags: s.flags(d.flags("the page's `FILE`, ending in .html")...),
		Action: d.action(s, func(c *cli.Context, store *storage.Store, runs []*storage.Run) error {
			return query.Report(c.Context, store, runs, d.out, d.options)
		}),
	}
}
