package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
)

func validateCommand(s *session) *cli.Command {
	var o online.Options
	set := overrides{}
	sizing := slices.DeleteFunc(settings.SolveFlags(), func(f settings.Flag) bool {
		return !slices.Contains([]string{"accuracy", "dt", "controls", "control-values"}, f.Name)
	})
	return &cli.Command{
		Name:      "validate",
		Usage:     "check a problem and say what solving it would take",
		ArgsUsage: "PROBLEM",
		Description: describe(`Prints the problem's hash and dimension, how each term will be reduced, and the size
of the tree without pruning. It solves nothing and stores nothing.`,
			"validate burgers", "validate mine.toml --dt 0.05 --controls 5 --json"),
		Flags: s.flags(append(settingFlags(sizing, settings.Of(&o)), set.flag())...),
		Action: func(c *cli.Context) error {
			if err := settings.CheckTogether(settings.Of(&o)); err != nil {
				return err
			}
			p, err := findProblem(c.Context, s.store(), c.Args().First(), set)
			if err != nil {
				return err
			}
			outline, err := online.Validate(p, o)
			if err != nil {
				return err
			}
			s.tell("warning", p.Warnings())
			return s.print(newValidateReport(p, outline))
		},
	}
}

type validateReport struct {
	Problem   string   `json:"problem"`
	Name      string   `json:"name"`
	Dimension int      `json:"dimension"`
	Unknowns  int      `json:"unknowns"`
	States    []string `json:"states"`
	Controls  []string `json:"controls"`
	Dt        float64  `json:"dt"`
	Steps     int      `json:"steps"`
	Choices   int      `json:"choices"`
	// UnprunedNodes is null past the range of a float64, and if the controls fit no tree.
	UnprunedNodes *float64       `json:"unpruned_nodes"`
	Log10Nodes    float64        `json:"log10_nodes"`
	Terms         []problem.Term `json:"terms"`
	Accuracy      float64        `json:"accuracy,omitempty"`
	Warnings      []string       `json:"warnings"`

	horizon  problem.Range
	controls []problem.ControlInfo
}

func newValidateReport(p *problem.Problem, o *online.Outline) validateReport {
	r := validateReport{
		Problem: p.ID(), Name: p.Name(), Dimension: p.Dimension(), Unknowns: o.Unknowns,
		States: p.Model().StateNames(), Controls: p.Model().ControlNames(),
		Dt: o.Dt, Steps: o.Steps, Choices: o.Choices, Log10Nodes: o.Log10Nodes, Terms: o.Terms,
		Accuracy: o.Accuracy, Warnings: orEmpty(p.Warnings()), horizon: p.Horizon(), controls: p.Controls(),
	}
	if o.Choices > 0 && !math.IsInf(o.UnprunedNodes, 0) {
		r.UnprunedNodes = &o.UnprunedNodes
	}
	return r
}

var reductionWords = map[string]string{
	"none":       "needs no state",
	"projected":  "projected once",
	"tensor":     "quadratic: an exact tensor",
	"deim":       "nonlinear: DEIM",
	"each-level": "projected from the full dimension for each level and control",
	"full":       "evaluated in the full dimension at every node",
}

func (r validateReport) table(w io.Writer) {
	fmt.Fprintf(w, "problem\t%s\nname\t%s\n", r.Problem, printable(r.Name))
	fmt.Fprintf(w, "dimension\t%d (%d unknowns)\n", r.Dimension, r.Unknowns)
	fmt.Fprintf(w, "states\t%s\n", strings.Join(r.States, ", "))
	for _, c := range r.controls {
		if c.Values != nil {
			fmt.Fprintf(w, "control %s\tone of %s\n", c.Name, joined("%g", ", ", c.Values))
		} else {
			fmt.Fprintf(w, "control %s\tfrom %g to %g\n", c.Name, c.Range.Low, c.Range.High)
		}
	}
	if r.horizon.Low < r.horizon.High {
		fmt.Fprintf(w, "final time\tfree, from %g to %g\n", r.horizon.Low, r.horizon.High)
	}
	if r.Accuracy > 0 {
		fmt.Fprintf(w, "accuracy\t%g\n", r.Accuracy)
	}
	if r.Choices > 0 {
		nodes := fmt.Sprintf("about 10^%.0f", r.Log10Nodes)
		if r.Log10Nodes < 15 {
			nodes = fmt.Sprintf("%.0f", *r.UnprunedNodes)
		}
		fmt.Fprintf(w, "unpruned tree\t%s nodes (%d steps of %g, %d choices each)\n", nodes, r.Steps, r.Dt, r.Choices)
	}
	fmt.Fprintln(w, "\nwhere\tterm\treduction")
	for _, t := range r.Terms {
		fmt.Fprintf(w, "%s\t%s\t%s\n", t.Key, t.Text, reductionWords[t.Reduction])
	}
}
