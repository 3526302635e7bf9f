package datafile

import "testing"

const (
	coordinate = "%%MatrixMarket matrix coordinate real general\n"
	symmetric  = "%%MatrixMarket matrix coordinate real symmetric\n"
)

func TestMatrixMarketAsTyped(t *testing.T) {
	want := dense([]int{2, 2}, 0, -1.5, -1.5, 0.002)
	expectAll(t, map[string]*Array{
		"\n  %%matrixmarket MATRIX Coordinate Real General\r\n% note\r\n\r\n  2 2 3\r\n\r\n 1\t2 −1.5\r\n% more\r\n2 1 -1.5\r\n2 2 2.0D-3": want,
		"% a title\n" + symmetric + "2 2 2\n1 2 -1.5 % upper\n2 2 .002\n":                                                                  want,
		coordinate + "2 2 4\n1 2 -1\n1 2 -0.5\n2.0 1.0 -1.5\n2 2 2e-3\n":                                                                   want,
		"%MatrixMarket matrix array real hermitian\n2 2\n0 -1.5 0.002\n":                                                                   want,
		"\x1b[31m" + coordinate + "1 2 0\n":                                                                                                dense([]int{1, 2}, 0, 0),
	})
}

func TestMatrixMarketMistakes(t *testing.T) {
	expectAllRefused(t, map[string]string{
		coordinate:                           "no sizes",
		coordinate + "2 2\n1 1 1\n":          "data:2: \"2 2\" is not the size line",
		coordinate + "2 2 1\n0 1 1\n":        "data:3: a matrix of 2 x 2 has no row 0, column 1; count both from 1",
		coordinate + "2 2 1\n1 3 1\n":        "column 3",
		coordinate + "2 2 1\n1 1 nan\n":      "data:3: \"nan\" is not finite",
		coordinate + "2 2 1\n1 1 1 2\n":      "not an entry",
		coordinate + "2 2 1\n1 1 1\n2 2 1\n": "but 2 follow",
		symmetric + "2 2 2\n1 2 1\n2 1 1\n":  "data:4: this entry's mirror image",
		symmetric + "2 3 1\n1 1 1\n":         "no symmetry",

		coordinate + "2 2 2\n2 1 1e308\n2 1 1e308\n":                           "+Inf in row 2, column 1",
		"%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n1 1 1\n": "zero diagonal",
		"%%MatrixMarket matrix array real general\n2 2\n1 2\n3 4\n":            "by columns",
		"%%MatrixMarket matrix coordinate real\n1 1 1\n1 1 1\n":                "not a known banner",
	})
}
