package export

import (
	"math"
	"testing"
)

func TestJSONNestsByShape(t *testing.T) {
	got := written(t, JSON, []Item{
		counting(t, "cube", 2, 1, 2), Float("tiny", 1e-300), Integers("none", nil),
		Floats("odd", []float64{math.Inf(1), 12345678, 0.1}), Text("name", `<"`), Texts("names", []string{"u"}),
	})
	const want = `{
"cube": [[[0,1]],[[2,3]]],
"tiny": 1e-300,
"none": [],
"odd": [null,12345678,0.1],
"name": "\u003c\"",
"names": ["u"]
}
`
	if got != want {
		t.Error(got)
	}
}
