package problem

import (
	"bytes"
	"os"
	"strconv"
	"strings"

	"codeberg.org/sbinet/npyio/npy"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// ReadState reads a state from a .npy file of float64, or from text with white space or commas between numbers.
func (p *Problem) ReadState(path string) ([]float64, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, usage.Errorf("%w; give the path of a state file", err)
	}
	var state []float64
	if bytes.HasPrefix(raw, []byte("\x93NUMPY")) {
		r, err := npy.NewReader(bytes.NewReader(raw))
		if err != nil {
			return nil, usage.Errorf("%s: %w; save it again with numpy.save", path, err)
		}
		count := 1
		for _, extent := range r.Header.Descr.Shape {
			count *= min(extent, p.Dimension()+1)
		}
		if count != p.Dimension() || r.Header.Descr.Fortran {
			return nil, usage.Errorf("%s has shape %v; save %d numbers in C order, as state.ravel()", path, r.Header.Descr.Shape, p.Dimension())
		}
		if err := r.Read(&state); err != nil {
			return nil, usage.Errorf("%s: %w; save it as float64", path, err)
		}
	} else {
		for _, word := range strings.Fields(strings.ReplaceAll(decode(raw), ",", " ")) {
			v, err := strconv.ParseFloat(word, 64)
			if err != nil {
				return nil, usage.Errorf("%s: %q is not a number; give numbers only", path, word)
			}
			state = append(state, v)
		}
	}
	if len(state) != p.Dimension() || !finite(state...) {
		return nil, usage.Errorf("%s holds %d numbers; give %d finite ones, x1 slowest", path, len(state), p.Dimension())
	}
	return state, nil
}
