package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func plotCommand(s *session) *cli.Command {
	var d drawing
	kind := "control"
	return &cli.Command{
		Name:      "plot",
		Usage:     "draw runs as a PNG, SVG or PDF file",
		ArgsUsage: "RUN...",
		Description: describe(`control   the controls, as steps
cost      the cost to go and the tree's value, against the uncontrolled cost
state     the full model's state, controlled beside uncontrolled
spectrum  the singular values, and where the basis cuts them
tree      the nodes in their leading coordinates, by value, and the optimal path
law       a feedback law's value and controls over two axes, with its region
fan       closed loops from several initial states, beside the open loop`,
			"plot latest --kind state --out state.png", "plot 3fa9 c07e --kind control --label coarse --label fine --out control.pdf",
			"plot latest --kind state --slice x2=0.25 --out slice.svg", "plot latest --kind law --axes t,spread1 --out law.png"),
		Flags: s.flags(append(d.flags("the picture's `FILE`: .png, .svg or .pdf"),
			option("kind", "`KIND` of picture: control (default), cost, state, spectrum, tree, law or fan", &kind, parse.OneOf(query.PlotKinds()...)))...),
		Action: d.action(s, func(c *cli.Context, store *storage.Store, runs []*storage.Run) error {
			return query.Plot(c.Context, store, runs, kind, d.out, d.options)
		}),
	}
}

// drawing holds the flags that plot and report share.
type drawing struct {
	out     string
	options query.PlotOptions
}

func (d *drawing) flags(outHelp string) []cli.Flag {
	return []cli.Flag{
		option("out", outHelp, &d.out, parse.NonEmpty),
		option("title", "`TEXT` at the top; empty for none (default: the problem's name)", &d.options.Title, func(text string) (*string, error) { return &text, nil }),
		repeated("label", "`NAME` of a run, given once for each (default: the settings that differ)", &d.options.Labels, parse.NonEmpty),
		&cli.GenericFlag{Name: "slice", Usage: "the `PLANE` of a 3D grid to show, such as x2=0.25 (default: the middle of x3)", Value: setter(d.setSlice)},
		option("axes", "draw a law over `A,B`: two of t, the scalar states, spread1, spread2, ... and mode1 to mode3", &d.options.Axes, axisNames),
		option("time", "draw a law at the time `T` (default: 0)", &d.options.Time, parse.NonNegative),
	}
}

func axisNames(text string) ([]string, error) {
	return strings.Split(strings.ReplaceAll(text, " ", ""), ","), nil
}

func (d *drawing) setSlice(plane string) (err error) {
	axis, at, found := strings.Cut(plane, "=")
	d.options.SliceAxis = 1 + slices.Index([]string{"x1", "x2", "x3"}, strings.TrimSpace(axis))
	if !found || d.options.SliceAxis == 0 {
		return errors.New("write it as x1=VALUE, x2=VALUE or x3=VALUE")
	}
	d.options.SliceAt, err = parse.Finite(at)
	return err
}

// action returns an action that calls write with the runs that its arguments name.
func (d *drawing) action(s *session, write func(*cli.Context, *storage.Store, []*storage.Run) error) cli.ActionFunc {
	return func(c *cli.Context) (err error) {
		if d.out == "" {
			return usage.Errorf("--out FILE is missing; see `%s --help`", c.Command.HelpName)
		}
		store := s.store()
		runs := make([]*storage.Run, c.NArg())
		for i, ref := range c.Args().Slice() {
			runs[i], err = query.Run(c.Context, store, ref)
			if err != nil {
				return err
			}
		}
		if err := write(c, store, runs); err != nil {
			return err
		}
		return s.print(drawingReport{d.out})
	}
}

type drawingReport struct {
	File string `json:"file"`
}

func (r drawingReport) table(w io.Writer) { fmt.Fprintf(w, "wrote %s\n", printable(r.File)) }
