package offline_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

func ExampleRun() {
	text, _ := examples.Source("burgers")
	p, err := problem.Parse("burgers.toml", text, nil)
	if err != nil {
		log.Fatal(err)
	}
	folder, err := os.MkdirTemp("", "hjbdb")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()

	store := storage.New(filepath.Join(folder, "hjbdb.db"), storage.Options{})
	for range 2 {
		result, err := offline.Run(context.Background(), store, p, offline.Options{})
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println(result.Basis.Snapshots, "snapshots, rank", result.Basis.Rank, "- from the store:", result.Cached)
	}
	// Output:
	// 1681 snapshots, rank 8 - from the store: false
	// 1681 snapshots, rank 8 - from the store: true
}
