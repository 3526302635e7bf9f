package problem

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/problem/internal/tomltree"
)

// archive writes a Spec, which New has checked, as a problem file with its data inside.
func (s *Spec) archive() []byte {
	quote := tomltree.Quote
	number := func(path string, v float64) string {
		if text, ok := s.source.formulas[path]; ok {
			return quote(text)
		}
		return formatNumber(v)
	}
	interval := func(path string, low, high float64) string {
		return "[" + number(path+".0", low) + ", " + number(path+".1", high) + "]"
	}
	out := fmt.Appendf(nil, "name = %s\nhorizon = %s\ndiscount = %s\n\n[parameters]\n",
		quote(s.Name), number("horizon", s.Horizon), number("discount", s.Discount))
	for _, name := range sortedNames(s.Parameters) {
		out = fmt.Appendf(out, "%s = %s\n", quote(name), number("parameters."+name, s.Parameters[name]))
	}
	var domain, points []string
	for k, a := range s.Grid {
		domain = append(domain, interval(fmt.Sprint("grid.domain.", k), a.Low, a.High))
		points = append(points, number(fmt.Sprint("grid.points.", k), float64(a.Points)))
	}
	out = fmt.Appendf(out, "\n[grid]\ndomain = [%s]\npoints = [%s]\n\n[controls]\n", strings.Join(domain, ", "), strings.Join(points, ", "))
	for _, name := range sortedNames(s.Controls) {
		out = fmt.Appendf(out, "%s = %s\n", quote(name), interval("controls."+name, s.Controls[name].Low, s.Controls[name].High))
	}
	for _, name := range sortedNames(s.States) {
		state := s.States[name]
		out = fmt.Appendf(out, "\n[states.%s]\ninitial = %s\nrate = %s\n", quote(name), quote(state.Initial), quote(state.Rate))
		if state.Mass != "" {
			out = fmt.Appendf(out, "mass = %s\n", quote(state.Mass))
		}
		if size := number("states."+name+".size", float64(state.Size)); size != "0" {
			out = fmt.Appendf(out, "size = %s\n", size)
		}
		for k, ends := range state.sides(len(s.Grid)) {
			out = fmt.Appendf(out, "boundary.%s = [{ %s = %s }, { %s = %s }]\n", axisNames[k],
				quote(string(ends[0].Kind)), quote(ends[0].Value), quote(string(ends[1].Kind)), quote(ends[1].Value))
		}
	}
	out = fmt.Appendf(out, "\n[cost]\nrunning = %s\nfinal = %s\n", quote(s.Running), quote(s.Final))
	for _, name := range sortedNames(s.Data) {
		a := s.Data[name]
		out = fmt.Appendf(out, "\n[data.%s]\n", quote(name))
		out = appendPacked(out, "shape", packIndices(a.Shape))
		out = appendPacked(out, "values", packFloats(a.Values))
		if a.sparse() {
			out = appendPacked(appendPacked(out, "rows", packIndices(a.Rows)), "columns", packIndices(a.Columns))
		}
	}
	return out
}

func sortedNames[V float64 | Range | State | Array | value](named map[string]V) []string {
	return slices.Sorted(maps.Keys(named))
}

// appendPacked adds a key whose value is bytes in base 64, which read far faster than a list of numbers.
func appendPacked(out []byte, key string, raw []byte) []byte {
	return append(base64.StdEncoding.AppendEncode(append(out, key+" = '"...), raw), "'\n"...)
}

func packFloats(values []float64) []byte {
	raw := make([]byte, 0, 8*len(values))
	for _, v := range values {
		raw = binary.LittleEndian.AppendUint64(raw, math.Float64bits(v+0)) // -0 + 0 is 0
	}
	return raw
}

func packIndices[T int | int32](indices []T) []byte {
	raw := make([]byte, 0, 4*len(indices))
	for _, i := range indices {
		raw = binary.LittleEndian.AppendUint32(raw, uint32(i))
	}
	return raw
}

// unpack reads an array as archive writes it.
func (r *fileReader) unpack(table entry) (a Array) {
	keys := map[string]entry{}
	for _, e := range r.members(table, keyword) {
		keys[e.Key] = e
	}
	words := func(key string, size int) [][]byte {
		raw, err := base64.StdEncoding.DecodeString(r.text(keys[key]))
		if err != nil || len(raw)%size != 0 || keys["values"].Value == nil {
			r.fail(table, errors.New(`give a file, as "A.mtx" or "system.mat:A", or a list of numbers`))
			return nil
		}
		return slices.Collect(slices.Chunk(raw, size))
	}
	indices := func(key string) []int {
		if keys[key].Value == nil {
			return nil
		}
		list := []int{}
		for _, word := range words(key, 4) {
			list = append(list, int(binary.LittleEndian.Uint32(word)))
		}
		return list
	}
	for _, word := range words("values", 8) {
		a.Values = append(a.Values, math.Float64frombits(binary.LittleEndian.Uint64(word)))
	}
	a.Shape, a.Rows, a.Columns = indices("shape"), indices("rows"), indices("columns")
	return a
}
