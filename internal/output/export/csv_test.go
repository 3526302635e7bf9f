package export

import (
	"fmt"
	"strings"
	"testing"
)

func TestCSVKeepsTextInertAndPadsShortColumns(t *testing.T) {
	got := written(t, CSV, []Columns{
		{Item: counting(t, "z", 3, 2)},
		{Item: Floats("u", []float64{-1, 0.5}), Headings: []string{"=cmd()"}},
		{Item: Texts("text", []string{"@a;+b", `x-1,"y"`, " -1"})},
	})
	const want = `z_0,z_1,'=cmd(),text
0,1,-1,'@a;'+b
2,3,0.5,"x-1,""y"""
4,5,," '-1"
`
	if got != want {
		t.Error(got)
	}
}

func TestCSVLongerThanAPage(t *testing.T) {
	const cols, rows = 1024, pageLength/1024 + 2
	lines := strings.Fields(written(t, CSV, []Columns{{Item: counting(t, "a", rows, cols-1)}, {Item: counting(t, "b", rows-1)}}))[1:]
	if len(lines) != rows || !strings.HasSuffix(lines[rows-2], fmt.Sprint(",", rows-2)) || !strings.HasSuffix(lines[rows-1], fmt.Sprint(rows*(cols-1)-1, ",")) {
		t.Errorf("%d rows, or the last two end wrongly", len(lines))
	}
}
