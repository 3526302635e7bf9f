package main

import (
	"cmp"
	"fmt"
	"io"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
)

func studyCommand(s *session) *cli.Command {
	var (
		set     = overrides{}
		options query.StudyOptions
		out     string
	)
	flags := []cli.Flag{
		option("ranks", "compare this `LIST` of ranks, such as 2,4,8, with the full model", &options.Ranks, parse.ListOf(parse.AtLeast(1))),
		option("dts", "compare this `LIST` of time steps, such as 0.2,0.1,0.05, with each other", &options.Dts, parse.ListOf(parse.Positive)),
		option("points", "solve to an accuracy on grids with this `LIST` of points along x1, such as 21,41,81", &options.Points, parse.ListOf(parse.AtLeast(2))),
		option("out", "also draw the study in `FILE`: .png, .svg or .pdf", &out, pictureName),
	}
	flags = append(flags, solveFlags(&options.Solve, "keep", "polish", "tolerance")...)
	return &cli.Command{
		Name:      "study",
		Usage:     "measure how the error falls with the rank, the time step or the grid",
		ArgsUsage: "PROBLEM",
		Description: describe(`For each rank: the dropped tail, the DEIM constant, and the errors in tree and value against
the full model, for POD and POD-DEIM. For each time step: the value and the observed order.
With neither list, the ranks are 2,4,6,8 and the steps 1/2, 1/4 and 1/8 of the horizon.
With --points: the optimal cost on each grid, the observed order and the extrapolated cost.
The other flags are those of solve. Stored runs are reused, and new ones are stored.`,
			"study reaction-diffusion --ranks 2,4,6,8 --out errors.pdf", "study heat --dts 0.25,0.125,0.0625 --controls 2 --full",
			"study heat --points 11,21,41 --accuracy 1e-6"),
		Flags: s.tableFlags(append(flags, set.flag())...),
		Action: func(c *cli.Context) error {
			if err := cmp.Or(checkStudyFlags(c), settings.CheckTogether(settings.Of(&options.Solve))); err != nil {
				return err
			}
			var result *query.StudyResult
			store := s.store()
			_, err := s.compute(c, set, &options.Solve.Resources, func(p *problem.Problem) (err error) {
				result, err = query.Study(c.Context, store, p, options)
				return err
			})
			if err != nil {
				return err
			}
			s.tell("warning", result.Warnings)
			if err := s.print(studyReport{result}); err != nil || out == "" {
				return err
			}
			return result.Plot(store, out)
		},
	}
}

// checkStudyFlags refuses a flag that serves only the half of a study that was not asked for.
func checkStudyFlags(c *cli.Context) error {
	if c.IsSet("dts") && !c.IsSet("ranks") && c.IsSet("dt") {
		return usage.Errorf("--dt is the time step for --ranks, which is missing; add it, or leave out --dt")
	}
	for _, name := range []string{"rank", "full", "reuse-basis", "basis"} {
		if c.IsSet("ranks") && !c.IsSet("dts") && c.IsSet(name) {
			return usage.Errorf("--%s chooses the model for --dts, which is missing; add it, or leave out --%[1]s", name)
		}
	}
	return nil
}

// pictureName refuses an unknown format before the work, not after it.
func pictureName(path string) (string, error) {
	_, err := chart.FormatOf(path)
	return path, err
}

type studyReport struct{ *query.StudyResult }

func (r studyReport) gridTable(w io.Writer) {
	fmt.Fprintln(w, "points\tspacing\tcost\tsolve's error\tobserved order\tgrid's error\textrapolated\trun")
	for _, row := range r.Grids {
		fmt.Fprintf(w, "%d\t%.4g\t%.8g\t%.1e\t%s\t%s\t%s\t%s (%s)\n", row.Points, row.Spacing, row.Cost, row.Error,
			optional("%.2f", row.Order), optional("%.2e", row.ErrorEstimate), optional("%.8g", row.Extrapolated), short(row.Run), origin(row.Cached))
	}
	fmt.Fprintln(w, "\nThe solve's error is relative, and the grid's is absolute. An order takes three grids; trust it when successive ones agree.")
}

func (r studyReport) gridRecords(add func(...string)) {
	add("points", "spacing", "run", "cost", "error", "order", "error_estimate", "extrapolated")
	for _, row := range r.Grids {
		add(strconv.Itoa(row.Points), number(row.Spacing), row.Run, number(row.Cost), number(row.Error),
			numberOrBlank(row.Order), numberOrBlank(row.ErrorEstimate), numberOrBlank(row.Extrapolated))
	}
}

func (r studyReport) table(w io.Writer) {
	if len(r.Grids) > 0 {
		r.gridTable(w)
		return
	}
	if r.Full != nil {
		fmt.Fprintf(w, "full model: run %s (%s), %d nodes, value %.8g\n\n", short(r.Full.Run), origin(r.Full.Cached), r.Full.Nodes, r.Full.Value)
		fmt.Fprintln(w, "rank\ttail\tmethod\tDEIM constant\ttree error\tvalue\tvalue error\trun")
	}
	for _, row := range r.Ranks {
		line := func(method, constant string, result *query.ReducedStudy) {
			fmt.Fprintf(w, "%d\t%.3g\t%s\t%s\t", row.Rank, row.Tail, method, constant)
			if result == nil {
				fmt.Fprintln(w, "-\t-\t-\tfailed")
				return
			}
			fmt.Fprintf(w, "%s\t%.8g\t%.2e\t%s (%s)\n", optional("%.2e", result.TreeError), result.Value, result.ValueError, short(result.Run), origin(result.Cached))
		}
		line("POD", "-", row.POD)
		if row.DEIMRank > 0 {
			line("POD-DEIM", fmt.Sprintf("%.3g", row.DEIMConstant), row.DEIM)
		}
	}
	if r.Full != nil && len(r.Dts) > 0 {
		fmt.Fprintln(w)
	}
	if len(r.Dts) > 0 {
		fmt.Fprintln(w, "dt\tnodes\tvalue\tcost\tobserved order\testimated error\trun")
	}
	for _, row := range r.Dts {
		fmt.Fprintf(w, "%.6g\t%d\t%.8g\t%.8g\t%s\t%s\t%s (%s)\n", row.Dt, row.Nodes, row.Value, row.Cost,
			optional("%.2f", row.Order), optional("%.2e", row.ErrorEstimate), short(row.Run), origin(row.Cached))
	}
	fmt.Fprintln(w, "\nThe error is at most C (tail + dt), but C is unknown: take these as estimates, not bounds.")
}

// optional formats a number that may be absent.
func optional(format string, v *float64) string {
	if v == nil {
		return "-"
	}
	return fmt.Sprintf(format, *v)
}

func (r studyReport) records(add func(...string)) {
	if len(r.Grids) > 0 {
		r.gridRecords(add)
		return
	}
	add("method", "run", "nodes", "value", "cost", "rank", "tail", "deim_constant", "tree_error", "value_error", "dt", "order", "error_estimate")
	row := func(method string, run query.StudyRun, own [8]string) {
		add(append([]string{method, run.Run, strconv.Itoa(run.Nodes), number(run.Value), number(run.Cost)}, own[:]...)...)
	}
	if r.Full != nil {
		row("full", *r.Full, [8]string{})
	}
	for _, rank := range r.Ranks {
		reduced := func(method, constant string, result *query.ReducedStudy) {
			if result != nil {
				row(method, result.StudyRun, [8]string{strconv.Itoa(rank.Rank), number(rank.Tail), constant, numberOrBlank(result.TreeError), number(result.ValueError)})
			}
		}
		if reduced("POD", "", rank.POD); rank.DEIMRank > 0 {
			reduced("POD-DEIM", number(rank.DEIMConstant), rank.DEIM)
		}
	}
	for _, dt := range r.Dts {
		row("time step", dt.StudyRun, [8]string{5: number(dt.Dt), numberOrBlank(dt.Order), numberOrBlank(dt.ErrorEstimate)})
	}
}
