package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/run/feedback"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func simulateCommand(s *session) *cli.Command {
	set := overrides{}
	o := query.SimulateOptions{Set: set}
	return &cli.Command{
		Name:      "simulate",
		Usage:     "run the full model under a stored run's control, with disturbances",
		ArgsUsage: "RUN",
		Description: describe(`open-loop  the stored control, whatever the state
feedback   the feedback law of a run that was solved to an accuracy; else as nearest
nearest    looks one step ahead to the nearest nodes of the tree
replan     solves again from the measured state
polished   the control of solve --polish
A run that was solved to an accuracy is simulated in continuous time; its steps are its intervals.`,
			"simulate latest --policy open-loop", "simulate latest --disturb '5:0.15*sin(pi*x1)'", "simulate latest --policy replan --noise 0.01 --samples 20 --seed 7",
			"simulate latest --set sigma=0.02 --sensors 8"),
		Flags: s.tableFlags(
			option("policy", "the `POLICY`: feedback (default), open-loop, nearest, replan or polished", &o.Policy, parse.OneOf(feedback.Policies...)),
			repeated("disturb", "add a field at the start of a step, as `STEP:EXPRESSION`; may be repeated", &o.Disturbances, disturbance),
			option("noise", "add normal noise of standard deviation `S` to each unknown at the start of every step", &o.Noise, parse.NonNegative),
			option("seed", "the noise's seed `N` (default: 0)", &o.Seed, seed),
			option("samples", "simulate `N` times, and give the mean cost and its spread (default: 1, or 1000 for a problem with noise)", &o.Samples, parse.AtLeast(1)),
			repeated("condition", "under noise, count the samples that break a `COMPARISON` such as 'y <= 1'; may be repeated", &o.Conditions, func(text string) (string, error) { return text, nil }),
			&cli.GenericFlag{Name: "set", Usage: "give the plant, but not the policy, another parameter, as `NAME=VALUE`; may be repeated", Value: setter(set.add)},
			sensorsFlag(&o.Sensors),
			replanWidthFlag(&o.MaxWidth),
		),
		Action: s.onRun(func(c *cli.Context, store *storage.Store, run *storage.Run) (report, error) {
			o.Policy = cmp.Or(o.Policy, feedback.DefaultPolicy(run))
			if run.Answer != nil && run.Answer.Anchored && o.Policy == query.PolicyOpenLoop {
				s.tell("warning", []string{"the system is so unstable that the open loop won't hold the optimal path, or its cost"})
			}
			if c.IsSet("max-width") && (o.Policy != query.PolicyReplan || run.Answer != nil) {
				return nil, usage.Errorf("--max-width bounds the trees of --policy replan, on a run without a law; add that policy, or leave it out")
			}
			result, err := query.Simulate(c.Context, store, run, o)
			if err != nil {
				return nil, err
			}
			if result.Far && result.FromLaw {
				s.warnOutside(run)
			} else if result.Far {
				s.warnFar(result.Distance, farFeedback, "`simulate --policy replan` and `query feedback --replan` are")
			}
			names, namesErr := controlNames(c.Context, store, run)
			times, _, timesErr := query.Control(c.Context, store, run)
			if result.Times != nil {
				times = result.Times
			}
			sensors, sensorsErr := describeSensors(c.Context, store, run.ID, result.Sensors)
			return simulateReport{
				Run: run.ID, Policy: o.Policy, Cost: result.Cost, Spread: result.Spread, Costs: result.Costs,
				Time: times, Control: byName(names, result.Controls), Distance: result.Distance, onTree: run.Answer == nil,
				sampleSummary: summarise(result, o.Conditions),
				Inside:        insideOf(result.FromLaw, result.Far), Violation: result.Violation, Sensors: sensors,
			}, cmp.Or(namesErr, timesErr, sensorsErr)
		}),
	}
}

func disturbance(text string) (query.Disturbance, error) {
	step, expression, found := strings.Cut(text, ":")
	n, err := parse.AtLeast(0)(strings.TrimSpace(step))
	if !found || err != nil {
		return query.Disturbance{}, errors.New("write it as STEP:EXPRESSION, with a step counted from 0, such as 5:0.1*x1")
	}
	return query.Disturbance{Step: n, Expression: expression}, nil
}

func seed(text string) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, errors.New("it must be a whole number, 0 or more")
	}
	return n, nil
}

type simulateReport struct {
	Run    string `json:"run"`
	Policy string `json:"policy"`
	// Cost is the mean of Costs, and Spread their standard deviation. Control is the first sample's.
	Cost     float64       `json:"cost"`
	Spread   float64       `json:"spread"`
	Costs    []float64     `json:"costs"`
	Time     []float64     `json:"time"`
	Control  controlValues `json:"control"`
	Distance float64       `json:"distance"`
	// Inside tells whether the state stayed in the region of a law.
	Inside    *bool         `json:"inside,omitempty"`
	Violation float64       `json:"violation,omitempty"`
	Sensors   sensorsReport `json:"sensors,omitempty"`
	*sampleSummary
	// onTree says that the steps are equal.
	onTree bool
}

func (r simulateReport) table(w io.Writer) {
	fmt.Fprintf(w, "policy\t%s\ncost\t%.6g\n", r.Policy, r.Cost)
	if len(r.Costs) > 1 {
		fmt.Fprintf(w, "spread\t%.3g (standard deviation of %d samples; the control is the first one's)\n", r.Spread, len(r.Costs))
	}
	r.printSummary(w)
	printInside(w, r.Inside)
	if r.Violation > 0 {
		fmt.Fprintf(w, "violation\t%.3g\n", r.Violation)
	}
	r.Sensors.print(w)
	if r.onTree {
		r.Control.print(w, "control")
	} else {
		r.Control.summarise(w, r.Time)
	}
}

func (r simulateReport) records(add func(...string)) {
	addColumns(add, "sample", column{"cost", r.Costs})
}
