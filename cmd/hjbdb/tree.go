package main

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func treeCommand(s *session) *cli.Command {
	var level int
	return &cli.Command{
		Name:      "tree",
		Usage:     "show the size of a tree's levels, or the links of one level",
		ArgsUsage: "RUN",
		Description: describe("With --level, shows the node of the next level that each control leads to, or -1 for a dropped branch.",
			"query tree latest", "query tree latest --level 2"),
		Flags: s.tableFlags(option("level", "show the children of the nodes of level `N`", &level, parse.AtLeast(0))),
		Action: s.onRun(func(c *cli.Context, store *storage.Store, run *storage.Run) (report, error) {
			if err := nodes.CheckGrown(run); err != nil {
				return nil, err
			}
			whole := treeReport{Run: run.ID, treeShape: shapeOf(run), Thresholds: run.Tree.Thresholds, Controls: run.Tree.Controls, Outcomes: run.Tree.Outcomes()}
			if !c.IsSet("level") {
				return whole, nil
			}
			r := linksReport{treeReport: whole, Level: level, Children: [][]int{}}
			if level == run.Tree.Steps {
				return r, nil
			}
			if level < run.Tree.Steps {
				r.First = run.Tree.Width(level) - run.Tree.LevelSizes[level]
			}
			links, err := query.Children(c.Context, store, run, level)
			children := make([]int, len(links))
			for i, link := range links {
				children[i] = int(link)
				if link == tree.Dropped {
					children[i] = -1
				}
			}
			r.Children = slices.AppendSeq(r.Children, slices.Chunk(children, run.Tree.Branches()))
			if err != nil {
				return nil, err
			}
			probabilities, err := query.Probabilities(c.Context, store, run, level)
			r.Probabilities = slices.Collect(slices.Chunk(probabilities, run.Tree.Branches()))
			return r, err
		}),
	}
}

type treeShape struct {
	Nodes      int   `json:"nodes"`
	LevelSizes []int `json:"level_sizes"`
	// Dropped counts the branches that failed, broke a constraint or had no finite cost.
	Dropped int `json:"dropped"`
}

func shapeOf(run *storage.Run) treeShape {
	return treeShape{run.Tree.Nodes(), orEmpty(run.Tree.LevelSizes), run.Tree.Dropped}
}

type treeReport struct {
	Run string `json:"run"`
	treeShape
	Thresholds []float64   `json:"thresholds"`
	Controls   [][]float64 `json:"controls"`
	// Outcomes is the number of children under one control, which is 1 without noise.
	Outcomes int `json:"outcomes"`
}

func (r treeReport) table(w io.Writer) {
	fmt.Fprintln(w, "level\tnodes\tthreshold")
	for level, size := range r.LevelSizes {
		fmt.Fprintf(w, "%d\t%d\t%.4g\n", level, size, r.Thresholds[level])
	}
	fmt.Fprintf(w, "total\t%d\n", r.Nodes)
}

type linksReport struct {
	treeReport
	Level int `json:"level"`
	// Children[i][c] is the node that Controls[c] takes node First+i to, or -1 if that branch was dropped.
	// First is 0 unless levels share nodes.
	First    int     `json:"first"`
	Children [][]int `json:"children"`
	// Under noise, each control has Outcomes children in turn, and these are their Probabilities.
	Probabilities [][]float64 `json:"probabilities,omitempty"`
}

func (r linksReport) table(w io.Writer) {
	if r.Level == len(r.LevelSizes)-1 {
		fmt.Fprintf(w, "level %d is the last: its %d nodes have no children\n", r.Level, r.LevelSizes[r.Level])
		return
	}
	fmt.Fprint(w, "node")
	for _, control := range r.Controls {
		fmt.Fprintf(w, "\tchild(%s)", joined("%.6g", ",", control))
		for outcome := 1; outcome < r.Outcomes; outcome++ {
			fmt.Fprintf(w, "\t%s", stepper.OutcomeName(outcome))
		}
	}
	fmt.Fprintln(w)
	for node, children := range r.Children {
		fmt.Fprintf(w, "%d\t%s\n", r.First+node, joined("%d", "\t", children))
	}
}

func (r treeReport) records(add func(...string)) {
	addColumns(add, "level", wholeColumn("nodes", r.LevelSizes), column{"threshold", r.Thresholds})
}

func (r linksReport) records(add func(...string)) {
	if r.Outcomes > 1 {
		r.chanceRecords(add)
		return
	}
	add("node", "choice", "child")
	for node, children := range r.Children {
		for choice, child := range children {
			add(strconv.Itoa(r.First+node), strconv.Itoa(choice), strconv.Itoa(child))
		}
	}
}

func (r linksReport) chanceRecords(add func(...string)) {
	add("node", "choice", "outcome", "child", "probability")
	for node, children := range r.Children {
		for branch, child := range children {
			add(strconv.Itoa(r.First+node), strconv.Itoa(branch/r.Outcomes), strconv.Itoa(branch%r.Outcomes), strconv.Itoa(child), number(r.Probabilities[node][branch]))
		}
	}
}
