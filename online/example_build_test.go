package online_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// A mass on a spring is built in code, solved and queried. Released from 1 it is pushed
// towards 0; found moving fast towards 0 instead, it is braked.
func Example_buildInCode() {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	p, err := problem.New(problem.Spec{
		Name:    "spring",
		Horizon: 1,
		Data: map[string]problem.Array{
			"A": {Shape: []int{2, 2}, Values: []float64{0, 1, -1, 0}},
			"b": {Values: []float64{0, 1}},
		},
		Controls: map[string]problem.Range{"u": {Low: -2, High: 2}},
		States:   map[string]problem.State{"y": {Initial: "[1, 0]", Rate: "A*y + b*u"}},
		Running:  "y[1]^2 + u^2/100",
		Final:    "dot(y, y)",
	})
	check(err)

	folder, err := os.MkdirTemp("", "hjbdb")
	check(err)
	defer func() { check(os.RemoveAll(folder)) }()
	ctx, store := context.Background(), storage.New(filepath.Join(folder, "spring.db"), storage.Options{})
	result, err := online.Solve(ctx, store, p, online.Options{})
	check(err)

	start, err := query.Feedback(ctx, store, result.Run, 0, []float64{1, 0})
	check(err)
	fast, err := query.Feedback(ctx, store, result.Run, 0.7, []float64{0.3, -1.5})
	check(err)
	fmt.Println(start.Control, fast.Control)
	// Output: [-2] [2]
}
