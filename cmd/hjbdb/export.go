package main

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/query"
)

func exportCommand(s *session) *cli.Command {
	var out string
	var options query.ExportOptions
	return &cli.Command{
		Name:      "export",
		Usage:     "write a run, a basis or snapshots for NumPy, MATLAB, a spreadsheet, Graphviz or ParaView",
		ArgsUsage: "ID",
		Description: describe(`The extension of --out chooses the format:
  .npz .mat .json  all arrays; a run gives its path and its trajectory on the full model
  .csv             one table: the path, the nodes, the modes or the snapshots
  .dot             a small tree, for Graphviz
  .pvd .vti .vtk   a run's trajectory on its grid, for ParaView; .pvd is a time series
  .c .py .m        a run's feedback law, as C99, Python or MATLAB
"latest" is the newest run or, without one, the newest basis.
Every index counts from 0, in .mat files too.`,
			"export latest --out run.npz", "export latest --sensors 8 --out law.c", "export latest --tree --out tree.mat", "export latest --modes --out basis.npz",
			"export latest --modes --array singular_values --out spectrum.csv", "export latest --snapshots --out snapshots.npz"),
		Flags: s.flags(
			option("out", "the `FILE` to write", &out, parse.NonEmpty),
			toggle("tree", "add the states, links, values and policy of a run's tree", &options.Tree),
			toggle("modes", "export the basis of the run", &options.Modes),
			toggle("snapshots", "export the snapshots that the basis was made from", &options.Snapshots),
			option("array", "write only the array of this `NAME`", &options.Array, parse.NonEmpty),
			sensorsFlag(&options.Sensors),
		),
		Action: func(c *cli.Context) error {
			if out == "" {
				return usage.Errorf("--out is missing; name the file to write, such as --out run.npz")
			}
			if err := exclude(c, "modes", "snapshots"); err != nil {
				return err
			}
			exported, err := query.Export(c.Context, s.store(), c.Args().First(), out, options)
			if err != nil {
				return err
			}
			s.tell("note", exported.Notes)
			sensors, err := describeSensors(c.Context, s.store(), exported.ID, exported.Sensors)
			if err != nil {
				return err
			}
			return s.print(exportReport{out, string(exported.Kind), exported.ID, exported.Shapes, sensors})
		},
	}
}

type exportReport struct {
	File    string           `json:"file"`
	Kind    string           `json:"kind"`
	ID      string           `json:"id"`
	Shapes  map[string][]int `json:"shapes,omitempty"`
	Sensors sensorsReport    `json:"sensors,omitempty"`
}

func (r exportReport) table(w io.Writer) {
	fmt.Fprintf(w, "wrote %s %s to %s\n", r.Kind, short(r.ID), printable(r.File))
	r.Sensors.print(w)
	for _, name := range slices.Sorted(maps.Keys(r.Shapes)) {
		if shape := r.Shapes[name]; len(shape) > 0 {
			fmt.Fprintf(w, "%s\t%s\n", name, joined("%d", " x ", shape))
		} else {
			fmt.Fprintln(w, name+"\t-")
		}
	}
}
