package query_test

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// The release wrote this store of format 1, and found these contents in it. Both files are frozen.
const format1Store, format1Contents = "testdata/format1.db", "testdata/format1.json"

// This store of format 2 has a reduced and an unreduced run to an accuracy, and a plain one with memory and dropped
// branches. Both files are frozen.
const format2Store, format2Contents = "testdata/format2.db", "testdata/format2.json"

func succeed(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// contents returns, as JSON, every record of a store and a digest of every array.
func contents(t *testing.T, store *storage.Store) []byte {
	var all struct {
		Records     []*query.Record
		Checkpoints []*storage.Checkpoint
		Latest      storage.Ref
		Arrays      map[string]string
	}
	report, err := query.Check(t.Context(), store, query.CheckOptions{Deep: true})
	if err != nil || len(report.Damage)+len(report.Notes) > 0 {
		t.Fatalf("%+v, %v", report, err)
	}
	all.Arrays = map[string]string{}
	for _, ref := range report.Intact {
		succeed(t, store.View(t.Context(), func(r *storage.Reader) error { digestArrays(r, ref, all.Arrays); return nil }))
		if ref.Kind != storage.KindCheckpoint {
			record, err := query.Show(t.Context(), store, ref.ID)
			succeed(t, err)
			all.Records = append(all.Records, record)
		}
	}
	succeed(t, store.View(t.Context(), func(r *storage.Reader) (err error) {
		if all.Latest, err = r.Identify("latest"); err == nil {
			all.Checkpoints, err = r.Checkpoints("unfinished")
		}
		return err
	}))
	text, err := json.Marshal(all)
	succeed(t, err)
	return text
}

func digestArrays(r *storage.Reader, ref storage.Ref, digests map[string]string) {
	add := func(a storage.Array, level int, printed string, err error) {
		if err == nil {
			digests[fmt.Sprint(ref, " ", a, " ", level)] = fmt.Sprintf("%.8x", sha256.Sum256([]byte(printed)))
		}
	}
	archive, err := r.Bytes(ref.ID, storage.Archive)
	add(storage.Archive, 0, string(archive), err)
	for level := range 10 {
		for _, a := range []storage.Array{storage.States, storage.Values, storage.Modes, storage.DEIMModes, storage.Operators, storage.Costs, storage.Spent,
			storage.Times, storage.Controls, storage.StepEnds, storage.Anchors, storage.Units} {
			values, err := r.Floats(ref.ID, a, level, 0, -1)
			add(a, level, fmt.Sprint(values), err)
		}
		for _, a := range []storage.Array{storage.Links, storage.Origins} {
			nodes, err := r.Uint32s(ref.ID, a, level, 0, -1)
			add(a, level, fmt.Sprint(nodes), err)
		}
		policy, err := r.Uint16s(ref.ID, storage.Policy, level, 0, -1)
		add(storage.Policy, level, fmt.Sprint(policy), err)
	}
}

// leaves adds the numbers and texts in a JSON value, by path. Times are given in UTC.
func leaves(path string, value json.RawMessage, found map[string]string) {
	var object map[string]json.RawMessage
	var array []json.RawMessage
	var moment time.Time
	switch {
	case json.Unmarshal(value, &object) == nil:
		for key, field := range object {
			leaves(path+"/"+key, field, found)
		}
	case json.Unmarshal(value, &array) == nil:
		for i, element := range array {
			leaves(fmt.Sprint(path, "/", i), element, found)
		}
	case json.Unmarshal(value, &moment) == nil:
		found[path] = moment.UTC().String()
	default:
		found[path] = string(value)
	}
}

func TestFormat1IsReadWhole(t *testing.T) { checkFrozen(t, format1Store, format1Contents, 6) }

func TestFormat2IsReadWhole(t *testing.T) { checkFrozen(t, format2Store, format2Contents, 8) }

// checkFrozen holds a store of so many results to its recorded contents.
func checkFrozen(t *testing.T, path, contentsPath string, results int) {
	golden := storage.New(path, storage.Options{})
	recorded, err := os.ReadFile(contentsPath)
	succeed(t, err)
	want, got := map[string]string{}, map[string]string{}
	leaves("", recorded, want)
	leaves("", contents(t, golden), got)
	for path, value := range want { // a later build may have more fields, but must read these
		if got[path] != value {
			t.Errorf("%s is %s, want %s", path, got[path], value)
		}
	}
	if merged, err := newStore(t).Merge(t.Context(), golden); err != nil || len(merged.Copied) != results {
		t.Errorf("merging it gave %+v, %v", merged, err)
	}
}
