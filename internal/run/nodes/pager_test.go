package nodes

import (
	"reflect"
	"testing"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/storage"
)

func TestPagesCoverEveryNodeOnce(t *testing.T) {
	const page = pageElements / 4
	run := &storage.Run{Tree: storage.Tree{LevelSizes: []int{1, 3, 0, 2 * page, 5, 7}}}
	pages := (&Tree{Solved: &record.Solved{Run: run}}).newPager(1, 4, 4)
	var got [][]span
	for !pages.done() {
		got = append(got, pages.advance())
	}
	want := [][]span{{{1, 0, 3}, {3, 0, page - 3}}, {{3, page - 3, page}}, {{3, 2*page - 3, 3}, {4, 0, 5}}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the pages are %v, want %v", got, want)
	}
}
