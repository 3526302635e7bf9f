package query_test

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

// A point is steered from 1 towards 0. Half-way it is found at 0.9, which is no
// node of the tree, and the stored run says what to do from there.
func Example() {
	const steering = `
horizon = 1
[controls]
u = [-1, 1]
[states.y]
initial = 1
rate = "u"
[cost]
running = "y^2"
final = "y^2"
`
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	folder, err := os.MkdirTemp("", "hjbdb")
	check(err)
	defer func() { check(os.RemoveAll(folder)) }()
	ctx, store := context.Background(), storage.New(filepath.Join(folder, "results.db"), storage.Options{})
	p, err := problem.Parse("steering.toml", []byte(steering), nil)
	check(err)
	_, err = online.Solve(ctx, store, p, online.Options{Dt: 0.25, Full: true})
	check(err)

	run, err := query.Run(ctx, store, "latest")
	check(err)
	answer, err := query.Feedback(ctx, store, run, 0.5, []float64{0.9})
	check(err)
	fmt.Printf("u = %g; the nearest node is %.1f away\n", answer.Control[0], answer.Distance)
	// Output: u = -1; the nearest node is 0.1 away
}
