package problem_test

import (
	"path/filepath"
	"testing"

	"github.com/hjbdb/hjbdb/problem"
)

func TestDataFileNamesAreTakenAsWritten(t *testing.T) {
	folder := folderWith(t,
		"run 1–2.csv", "1", "run 1-2.csv", "2", "测量（1）.csv", "T（K）,p\n3,4", "m².csv", "5", "a\u00a0b.csv", "6", "plain-dash.csv", "7")
	load := func(data string) (*problem.Problem, error) {
		text := "horizon ＝ 1\rcontrols.u = [−1, 1]\ncost.running = 0\nstates.y = { initial = 'k', rate = 0 }\n" + data
		return problem.Parse(filepath.Join(folder, "p.toml"), []byte(text), nil)
	}
	for ref, want := range map[string]float64{
		`"run 1–2.csv"`: 1, `".\\run 1–2.csv"`: 1, `“run 1–2.csv”`: 1, `"run 1-2.csv" # not run 1–2.csv`: 2,
		`'测量（1）.csv:T（K）'`: 3, `"m².csv"`: 5, "'a\u00a0b.csv'": 6, `"plain–dash.csv"`: 7,
	} {
		if p, err := load("data.k = " + ref); err != nil || p.Model().Initial[0] != want {
			t.Errorf("%s is not the file that holds %v (error %v)", ref, want, err)
		}
	}
	_, err := load(`data = { j = "run 1–2.csv", k = "run 1-2.csv" }`)
	checkMistake(t, err, "a line of its own")
	_, err = load(`data.k = "run 3–4.csv"`)
	checkMistake(t, err, "run 3–4.csv: no such file")
}

func TestTheNameIsKeptOrItsDoubtIsTold(t *testing.T) {
	if p := must(edited(t, `"rod"`, `"rod 1–2 （new）"`)); p.Name() != "rod 1–2 （new）" || len(p.Warnings()) != 0 {
		t.Errorf("the name is %q, with the warnings %q", p.Name(), p.Warnings())
	}
	if p := must(edited(t, `"rod"`, "'\xd0\xe0\xe3\xee'")); len(p.Warnings()) != 1 {
		t.Errorf("the name %q, from another code page, draws the warnings %q", p.Name(), p.Warnings())
	}
}
