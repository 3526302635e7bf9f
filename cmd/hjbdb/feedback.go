package main

import (
	"context"
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func feedbackCommand(s *session) *cli.Command {
	var (
		at     place
		replan bool
		width  int
	)
	return &cli.Command{
		Name:      "feedback",
		Usage:     "show the best control at a node or at any state",
		ArgsUsage: "RUN",
		Description: describe(`A state off the tree is stepped with each control. The best one has the least running
cost plus discounted value of the nearest node of the next level. Far from the tree that
can be a poor control; --replan grows a new tree from the state instead.
A run that was solved to an accuracy answers for a state with its feedback law, at any time.`,
			"query feedback latest --level 0 --node 0", "query feedback latest --time 0.3 --state y.npy", "query feedback latest --time 0.3 --state y.npy --replan"),
		Flags: s.tableFlags(append(at.flags(), toggle("replan", "solve again from the state, with the stored basis", &replan), replanWidthFlag(&width))...),
		Action: s.onRun(func(c *cli.Context, store *storage.Store, run *storage.Run) (report, error) {
			if !placedBy(c, "level", "node") && !placedBy(c, "time", "state") {
				return nil, usage.Errorf("give either --level N --node I, or --time T --state FILE")
			}
			if replan && at.stateFile == "" || c.IsSet("max-width") && !replan {
				return nil, usage.Errorf("--replan needs --time T --state FILE, and --max-width needs --replan")
			}
			answer, err := feedbackAt(c.Context, store, run, &at, replan, width)
			node, err := newValueReport(answer, err)
			if err != nil {
				return nil, err
			}
			s.qualify(run, at.stateFile != "")
			if answer.Far && run.Answer == nil {
				s.warnFar(answer.Distance, farFeedback, "`query feedback --replan` is")
			}
			if answer.Far && answer.FromLaw {
				s.warnOutside(run)
			}
			names, err := controlNames(c.Context, store, run)
			return feedbackReport{oneControl{names, answer.Control}, node}, err
		}),
	}
}

func feedbackAt(ctx context.Context, store *storage.Store, run *storage.Run, at *place, replan bool, width int) (*query.Answer, error) {
	if at.stateFile == "" {
		return query.NodeFeedback(ctx, store, run, at.level, at.node)
	}
	state, err := at.state(ctx, store, run)
	if err != nil {
		return nil, err
	}
	if replan {
		return query.Replan(ctx, store, run, at.time, state, width)
	}
	return query.Feedback(ctx, store, run, at.time, state)
}

func replanWidthFlag(width *int) cli.Flag {
	return option("max-width", "keep at most `W` nodes a level when replanning (default: 5000)", width, parse.AtLeast(1))
}

// farFeedback is the risk of the nearest-node feedback off the tree.
const farFeedback = "this feedback can be worse than open loop"

func (s *session) warnFar(distance float64, risk, remedy string) {
	s.tell("warning", []string{fmt.Sprintf("the state lies %.3g from the nearest node, where %s; %s safe off the tree", distance, risk, remedy)})
}

// qualify says what an answer from a run's tree rests on, where that is less than the user may think.
func (s *session) qualify(run *storage.Run, ofState bool) {
	if ofState && record.HasLaw(run) {
		return
	}
	if run.Answer != nil {
		s.note(fmt.Sprintf("this is the answer of the coarse search tree, with distances in its own units; `hjbdb query path %s` gives the optimal control", short(run.ID)))
	}
	if ofState && run.Memory > 0 {
		s.note("the earlier controls bear on the answer, and are taken to be those of the tree's optimal path")
	}
}

// oneControl is the value of each control at one time.
type oneControl struct {
	names  []string
	values []float64
}

func (c oneControl) MarshalJSON() ([]byte, error) { return groupedJSON(c.names, c.values) }

type feedbackReport struct {
	Control oneControl `json:"control"`
	valueReport
}

func (r feedbackReport) table(w io.Writer) {
	for i, name := range r.Control.names {
		fmt.Fprintf(w, "control %s\t%.6g\n", name, r.Control.values[i])
	}
	r.valueReport.table(w)
}

func (r feedbackReport) records(add func(...string)) {
	var rows [][]string
	r.valueReport.records(func(cells ...string) { rows = append(rows, cells) })
	for i, name := range r.Control.names {
		rows[0] = append(rows[0], name)
		rows[1] = append(rows[1], number(r.Control.values[i]))
	}
	add(rows[0]...)
	add(rows[1]...)
}
