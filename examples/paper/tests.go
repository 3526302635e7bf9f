package main

import (
	"fmt"

	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// series returns runs by their count of controls, from 2 to most. Elements 0 and 1 are nil.
func series(most int, solve func(controls int) *storage.Run) []*storage.Run {
	runs := make([]*storage.Run, most+1)
	for controls := 2; controls <= most; controls++ {
		runs[controls] = solve(controls)
	}
	return runs
}

// reactionDiffusion is the paper's Test 1.
func reactionDiffusion(e *experiment) {
	e.basis = offline.Options{Rank: 6, DEIMRank: 6}
	full, reduced := series(5, e.full), series(5, func(controls int) *storage.Run { return e.reduced(controls, 0.1) })
	constant := e.solve(online.Options{Controls: 3, Offline: offline.Options{Rank: 6, DEIMRank: 6, Snapshots: "constant", Controls: 3}})

	var times []row
	for i, paper := range []string{"5.8312 s", "241.5773 s", "3845.77 s", "over 4 days"} {
		times = append(times, row{fmt.Sprintf("full U%d", i+2), paper, seconds(full[i+2])})
	}
	for i, paper := range []string{"0.5157 s", "19.7969 s", "432.0990 s", "10871 s"} {
		times = append(times, row{fmt.Sprintf("reduced U%d", i+2), paper, seconds(reduced[i+2])})
	}
	e.table("Table 1, time to solve (on different machines)", times...)
	e.table("results in the text",
		row{"nodes, full U3", "84354", nodes(full[3])},
		row{"rank at 0.999 of the sum of the singular values", "", e.defaultRank("sum")},
		row{"rank at 0.999 of the sum of their squares", "6", e.defaultRank("squares")},
		row{"control, full U3", "", control(full[3])},
		row{"control, reduced U3", "as full", control(reduced[3])},
		row{"control, reduced U3, snapshots of constant controls", "as full", control(constant)},
	)

	e.plot("1-2", "state", full[2])
	for _, kind := range []string{"control", "cost"} {
		e.plot("3", kind, full[2:5]...)
		e.plot("5", kind, reduced...)
		e.plot("6", kind, e.reduced(2, 0.05))
	}
	e.againstControls("5-value", chart.Axis{Label: "value"}, rootValue, reduced[2:])
	if e.err != nil {
		return
	}
	study, err := query.Study(e.ctx, e.store, e.problem, query.StudyOptions{Ranks: []int{2, 4, 6, 8, 10}})
	if e.err = err; err == nil {
		e.err = study.Plot(e.store, e.path("4-error"))
	}
}

func rootValue(run *storage.Run) float64 { return run.Value }

// burgers is the paper's Test 2.
func burgers(e *experiment) {
	full, reduced := series(5, e.full), series(11, func(controls int) *storage.Run { return e.reduced(controls, 0.1) })
	fine := series(3, func(controls int) *storage.Run { return e.reduced(controls, 0.05) })
	unpruned := series(3, func(controls int) *storage.Run {
		return e.solve(online.Options{Full: true, Controls: controls, Prune: new(0.0)})
	})

	e.table("Table 2, nodes",
		row{"full U2, no pruning", "2047", nodes(unpruned[2])},
		row{"full U3, no pruning", "88573", nodes(unpruned[3])},
		row{"full U2", "1681", nodes(full[2])},
		row{"full U3", "17680", nodes(full[3])},
		row{"reduced U2", "1717", nodes(reduced[2])},
		row{"reduced U3", "17627", nodes(reduced[3])},
		row{"reduced U4", "48372", nodes(reduced[4])},
		row{"reduced U5", "83201", nodes(reduced[5])},
	)
	e.table("Table 3, value of the reduced model",
		row{"U2, dt 0.1", "0.1106", value(reduced[2])},
		row{"U3, dt 0.1", "0.1065", value(reduced[3])},
		row{"U2, dt 0.05", "0.0995", value(fine[2])},
		row{"U3, dt 0.05", "0.0956", value(fine[3])},
	)
	e.table("results in the text",
		row{"rank at 0.999 of the sum of the singular values", "", e.defaultRank("sum")},
		row{"rank at 0.999 of the sum of their squares", "8", e.defaultRank("squares")},
		row{"control, full U2", "-2 until 0.7, 0 until 1", control(full[2])},
		row{"control, full U3", "-2 until 0.5, -1 until 1", control(full[3])},
		row{"control, reduced U2", "as full", control(reduced[2])},
		row{"control, reduced U3", "as full", control(reduced[3])},
		row{"control, reduced U3, dt 0.05", "-2 until 0.45, then -1", control(fine[3])},
	)

	e.plot("7-8", "state", full[3])
	for _, kind := range []string{"control", "cost"} {
		e.plot("9", kind, full[2:4]...)
		e.plot("11", kind, fine...)
	}
	e.plot("10", "control", reduced...)
	e.againstControls("10-value", chart.Axis{Label: "value"}, rootValue, reduced[2:])
	solveSeconds := func(run *storage.Run) float64 { return run.SolveSeconds }
	e.againstControls("10-time", chart.Axis{Label: "seconds to solve", Log: true}, solveSeconds, reduced[2:], full[2:])
}
