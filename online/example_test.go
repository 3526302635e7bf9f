package online_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

func ExampleSolve() {
	folder, err := os.MkdirTemp("", "hjbdb")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	text, _ := examples.Source("burgers")
	p, err := problem.Parse("burgers.toml", text, nil)
	if err != nil {
		panic(err)
	}
	store := storage.New(filepath.Join(folder, "hjbdb.db"), storage.Options{})
	result, err := online.Solve(context.Background(), store, p, online.Options{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("rank %d, value %.4f\n", result.Run.Rank, result.Run.Value)
	// Output: rank 8, value 0.1065
}
