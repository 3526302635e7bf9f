package problem

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// digest returns the hash of a labelled list. An expression's digest is that of its operator and its
// operands' digests, so it depends on no rounding and is the same on every machine.
func digest(label string, parts ...string) string {
	return digestBytes(label, []byte(strings.Join(parts, "\x00")))
}

func digestBytes(label string, content ...[]byte) string {
	h := sha256.New()
	h.Write([]byte(label + "\x00"))
	for _, part := range content {
		h.Write(part)
	}
	return hex.EncodeToString(h.Sum(nil))
}

// digestNumbers is the same for a number, a parameter, a list and a data file that hold the same values.
func digestNumbers(values ...float64) string { return digestBytes("numbers", packFloats(values)) }

// digestMatrix is the same however the matrix was stored, since a sparse.Matrix is sorted and holds no zeros.
func digestMatrix(m *sparse.Matrix) string {
	return digestBytes("matrix", packIndices([]int{m.Rows, m.Cols}), packIndices(m.Start), packIndices(m.Column), packFloats(m.Value))
}
