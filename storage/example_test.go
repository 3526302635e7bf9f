package storage_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/hjbdb/hjbdb/storage"
)

func Example() {
	dir, err := os.MkdirTemp("", "hjbdb")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	ctx, store := context.Background(), storage.New(filepath.Join(dir, "hjbdb.db"), storage.Options{})

	var arrays storage.Arrays
	arrays.AddFloats(storage.Values, 1, []float64{0.5, 0.25, 0.125})
	run := &storage.Run{Header: storage.Header{ID: "5eed", Problem: "c0de"}}
	if err := store.PutRun(ctx, run, &arrays); err != nil {
		panic(err)
	}
	err = store.View(ctx, func(r *storage.Reader) error {
		values, err := r.Floats(run.ID, storage.Values, 1, 1, -1)
		fmt.Println(values)
		return err
	})
	if err != nil {
		panic(err)
	}
	// Output: [0.25 0.125]
}
