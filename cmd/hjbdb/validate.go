package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/model"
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
	// UnprunedNodes is null past the range of a float64, and without a plain tree.
	UnprunedNodes *float64       `json:"unpruned_nodes"`
	Log10Nodes    float64        `json:"log10_nodes"`
	Terms         []problem.Term `json:"terms"`
	Path          []string       `json:"path_constraints"`
	Final         []string       `json:"final_constraints"`
	// Accuracy is the one that a solve with these flags would take. It then has no plain tree, and Choices is 0.
	Accuracy float64  `json:"accuracy,omitempty"`
	Warnings []string `json:"warnings"`

	horizon problem.Range
	model   *model.Model
}

func newValidateReport(p *problem.Problem, o *online.Outline) validateReport {
	r := validateReport{
		Problem: p.ID(), Name: p.Name(), Dimension: p.Dimension(), Unknowns: o.Unknowns,
		States: p.Model().StateNames(), Controls: p.Model().ControlNames(),
		Dt: o.Dt, Steps: o.Steps, Choices: o.Choices, Log10Nodes: o.Log10Nodes, Terms: o.Terms,
		Accuracy: o.Accuracy, Warnings: orEmpty(p.Warnings()), horizon: p.Horizon(), model: p.Model(),
		Path: constraintTexts(p.Model().Path), Final: constraintTexts(p.Model().Terminal),
	}
	if o.Choices > 0 && !math.IsInf(o.UnprunedNodes, 0) {
		r.UnprunedNodes = &o.UnprunedNodes
	}
	return r
}

func constraintTexts(constraints []model.Constraint) []string {
	texts := []string{}
	for _, c := range constraints {
		texts = append(texts, c.Text)
	}
	return texts
}

// describeControl tells the values that each element c of a group may take, and what limits their changes.
func describeControl(group model.ControlGroup, c model.Control) string {
	text := fmt.Sprintf("from %g to %g", c.Low, c.High)
	if c.Values != nil {
		text = "one of " + joined("%g", ", ", c.Values)
	}
	if group.Vector {
		text = fmt.Sprintf("%d elements, each %s", group.Size, text)
	}
	for _, limit := range []struct {
		key   string
		value float64
	}{{"switch_cost", c.SwitchCost}, {"min_hold", c.MinHold}, {"max_rate", c.MaxRate}} {
		if limit.value != 0 {
			text += fmt.Sprintf("; %s %g", limit.key, limit.value)
		}
	}
	return text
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
	for _, group := range r.model.ControlGroups() {
		fmt.Fprintf(w, "control %s\t%s\n", group.Name, describeControl(group, r.model.Controls[group.Start]))
	}
	for _, text := range r.Path {
		fmt.Fprintf(w, "at all times\t%s\n", printable(text))
	}
	for _, text := range r.Final {
		fmt.Fprintf(w, "at the end\t%s\n", printable(text))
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
