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
	horizon := s.numberText("horizon", s.Horizon)
	if s.MinHorizon != nil {
		horizon = "[" + s.numberText("horizon.0", *s.MinHorizon) + ", " + horizon + "]"
	}
	out := fmt.Appendf(nil, "name = %s\nhorizon = %s\ndiscount = %s\n", quote(s.Name), horizon, s.numberText("discount", s.Discount))
	if s.source.given("accuracy", s.Accuracy) {
		out = fmt.Appendf(out, "accuracy = %s\n", s.numberText("accuracy", s.Accuracy))
	}
	out = append(out, "\n[parameters]\n"...)
	for _, name := range sortedNames(s.Parameters) {
		out = fmt.Appendf(out, "%s = %s\n", quote(name), s.numberText("parameters."+name, s.Parameters[name]))
	}
	if len(s.Definitions) > 0 {
		out = append(out, "\n[define]\n"...)
	}
	for _, name := range sortedNames(s.Definitions) {
		out = fmt.Appendf(out, "%s = %s\n", quote(name), quote(s.Definitions[name]))
	}
	out = s.appendGrid(out)
	out = append(out, "\n[controls]\n"...)
	for _, name := range s.controlNames() {
		out = fmt.Appendf(out, "%s = %s\n", quote(name), s.controlText(name))
	}
	for _, name := range sortedNames(s.States) {
		out = s.appendState(out, name)
	}
	out = s.appendNoise(out)
	if len(s.PathConstraints)+len(s.FinalConstraints) > 0 {
		out = fmt.Appendf(out, "\n[constraints]\npath = %s\nfinal = %s\n", quoteList(s.PathConstraints), quoteList(s.FinalConstraints))
	}
	out = fmt.Appendf(out, "\n[cost]\nrunning = %s\nfinal = %s\n", quote(s.Running), quote(s.Final))
	for _, name := range sortedNames(s.Data) {
		a := s.Data[name]
		out = fmt.Appendf(out, "\n[data.%s]\n", quote(name))
		out = appendPacked(out, "shape", packIndices(a.Shape))
		out = appendPacked(out, "values", packFloats(a.Values))
		if a.sparse() {
			out = appendPacked(out, "rows", packIndices(a.Rows))
			out = appendPacked(out, "columns", packIndices(a.Columns))
		}
	}
	return out
}

// numberText writes a number, or the formula that the file has in its place.
func (s *Spec) numberText(path string, v float64) string {
	if text, ok := s.source.formulas[path]; ok {
		return tomltree.Quote(text)
	}
	return formatNumber(v)
}

func (s *Spec) listText(path string, values ...float64) string {
	items := make([]string, len(values))
	for i, v := range values {
		items[i] = s.numberText(fmt.Sprint(path, ".", i), v)
	}
	return "[" + strings.Join(items, ", ") + "]"
}

func quoteList(texts []string) string {
	items := make([]string, len(texts))
	for i, text := range texts {
		items[i] = tomltree.Quote(text)
	}
	return "[" + strings.Join(items, ", ") + "]"
}

func (s *Spec) appendGrid(out []byte) []byte {
	var domain []string
	var points []float64
	for k, a := range s.Grid {
		domain = append(domain, s.listText(fmt.Sprint("grid.domain.", k), a.Low, a.High))
		points = append(points, float64(a.Points))
	}
	out = fmt.Appendf(out, "\n[grid]\ndomain = [%s]\npoints = %s\n", strings.Join(domain, ", "), s.listText("grid.points", points...))
	if s.Coordinates != "" {
		out = fmt.Appendf(out, "coordinates = %s\n", tomltree.Quote(string(s.Coordinates)))
	}
	return out
}

func (s *Spec) controlText(name string) string {
	path := "controls." + name
	options := s.ControlOptions[name]
	bounds := s.listText(path, s.Controls[name].Low, s.Controls[name].High)
	keys := []string{"range = " + bounds}
	if options.Values != nil {
		keys[0] = "values = " + s.listText(path+".values", options.Values...)
	}
	add := func(key string, v float64) {
		if s.source.given(path+"."+key, v) {
			keys = append(keys, key+" = "+s.numberText(path+"."+key, v))
		}
	}
	add("size", float64(options.Size))
	add("switch_cost", options.SwitchCost)
	add("min_hold", options.MinHold)
	add("max_rate", options.MaxRate)
	if options.Initial != nil {
		keys = append(keys, "initial = "+s.numberText(path+".initial", *options.Initial))
	}
	if len(keys) == 1 && options.Values == nil {
		return bounds
	}
	return "{ " + strings.Join(keys, ", ") + " }"
}

func (s *Spec) appendState(out []byte, name string) []byte {
	quote := tomltree.Quote
	state := s.States[name]
	out = fmt.Appendf(out, "\n[states.%s]\ninitial = %s\nrate = %s\n", quote(name), quote(state.Initial), quote(state.Rate))
	if state.Mass != "" {
		out = fmt.Appendf(out, "mass = %s\n", quote(state.Mass))
	}
	if size := s.numberText("states."+name+".size", float64(state.Size)); size != "0" {
		out = fmt.Appendf(out, "size = %s\n", size)
	}
	for k, ends := range state.sides(len(s.Grid)) {
		out = fmt.Appendf(out, "boundary.%s = [{ %s = %s }, { %s = %s }]\n", axisNames[k],
			quote(string(ends[0].Kind)), quote(ends[0].Value), quote(string(ends[1].Kind)), quote(ends[1].Value))
	}
	return out
}

func sortedNames[V float64 | string | Range | State | Array | value | *definition | map[string]string](named map[string]V) []string {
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
