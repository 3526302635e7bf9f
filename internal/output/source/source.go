// Package source writes a feedback law as one file of C, Python or MATLAB. Each template restates law.Evaluator.
package source

import (
	"bufio"
	"embed"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/hjbdb/hjbdb/internal/solver/law"
)

//go:embed *.tmpl
var templates embed.FS

// language says how a language writes what the templates share.
type language struct {
	comment, infinity string
	// lineEnd continues a list of numbers on the next line.
	lineEnd string
}

var languages = map[string]language{
	".c":  {"//", "HUGE_VAL", "\n    "},
	".py": {"#", "np.inf", "\n    "},
	".m":  {"%", "Inf", " ...\n    "},
}

// Extensions lists those of the files that Write makes.
var Extensions = []string{".c", ".py", ".m"}

// File is a law, and what its readers are told of it.
type File struct {
	*law.Law
	// Function names the MATLAB function.
	Function string
	// Header has the lines of the opening comment. What users wrote must have passed through Quote.
	Header []string
}

// Quote returns a text in quotes, and with escapes for whatever could end a comment's line, or hide in it.
func Quote(text string) string { return strconv.QuoteToGraphic(text) }

// Write writes a file in the language of one of the Extensions.
func Write(w io.Writer, extension string, f File) error {
	l := languages[extension]
	name := "law" + extension + ".tmpl"
	t, err := template.New(name).Funcs(template.FuncMap{"number": l.number, "list": l.list, "comment": l.commentOut, "upper": strings.ToUpper}).ParseFS(templates, "*"+extension+".tmpl")
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(w)
	if err := t.Execute(buffered, flatten(f)); err != nil {
		return err
	}
	return buffered.Flush()
}

func (l language) number(v float64) string {
	switch {
	case math.IsInf(v, 1):
		return l.infinity
	case math.IsInf(v, -1):
		return "-" + l.infinity
	}
	if v == math.Trunc(v) && math.Abs(v) < 1e9 { // an index must not get an exponent
		return strconv.Itoa(int(v))
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// list writes numbers with commas between them, on lines of a modest length.
func (l language) list(numbers []float64) string {
	const width = 76
	var text strings.Builder
	used := width * min(len(numbers)/4, 1)
	for i, v := range numbers {
		word := l.number(v)
		if i > 0 {
			text.WriteString(",")
		}
		if used+len(word) > width {
			text.WriteString(l.lineEnd)
			used = 0
		} else if i > 0 {
			text.WriteString(" ")
		}
		text.WriteString(word)
		used += len(word) + 2
	}
	return text.String()
}

func (l language) commentOut(lines []string) string {
	var commented []string
	for _, line := range lines {
		commented = append(commented, strings.TrimSpace(l.comment+" "+line))
	}
	return strings.Join(commented, "\n")
}

// table is one array of a file.
type table struct {
	Name, Meaning string
	// Whole marks indices and labels.
	Whole   bool
	Numbers []float64
}

// flat is what the templates see: a law with the anchors of all knots end to end.
type flat struct {
	File
	Tables []table
	// Sides counts the rows of the frame, and Curved the coordinates that the values' curvatures cover.
	Sides, Curved int
	// Valued says that the anchors' values and slopes are needed.
	Listed, Valued bool

	// MostRows and MostWidth bound the size of a projection.
	MostRows, MostWidth int
	// Of the nearest anchors, so many may be blended, and so many name the basins that compete.
	Neighbours, Rivals int

	MostPivots                                      int
	TimeSlack, Touch, Rim, Largest                  float64
	Met, Dependent, Locality, ByValue, SameDistance float64
}

// newFlat returns a law's sizes and the evaluator's constants.
func newFlat(f File) flat {
	all := flat{
		File: f, Sides: len(f.Frame) / f.Rank, Valued: f.Basins != nil || f.Hull && !f.Stops(),
		MostRows: f.Limits + 2*len(f.Controls), MostWidth: len(f.Controls), Neighbours: law.Neighbours, Rivals: law.Neighbours,
		MostPivots: law.MostPivots, TimeSlack: law.TimeSlack, Touch: law.Touch, Rim: law.Rim, Largest: law.Largest,
		Met: law.Met, Dependent: law.Dependent, Locality: law.Locality, ByValue: law.ByValue, SameDistance: law.SameDistance,
	}
	if f.Hull {
		all.Neighbours = law.Corners
		all.MostRows = max(all.MostRows, law.Corners)
		all.MostWidth = max(all.MostWidth, f.Compared+2)
	}
	return all
}

func flatten(f File) flat {
	all := newFlat(f)
	add := func(name, meaning string, whole bool, numbers []float64) {
		if len(numbers) > 0 {
			all.Tables = append(all.Tables, table{name, meaning, whole, numbers})
		}
	}
	joined := func(part func(k law.Knot) []float64) (numbers []float64) {
		for _, k := range f.Knots {
			numbers = append(numbers, part(k)...)
		}
		return numbers
	}
	addMemory(f.Law, add)
	var low, high, values []float64
	firstValue := []float64{0}
	for _, c := range f.Controls {
		low = append(low, c.Low)
		high = append(high, c.High)
		values = append(values, c.Values...)
		firstValue = append(firstValue, float64(len(values)))
	}
	add("low", "the least value of each control", false, low)
	add("high", "the greatest", false, high)
	all.Listed = len(values) > 0
	if all.Listed {
		add("listed", "the only values that some controls may take", false, values)
		add("first_listed", "where each control's values begin, and where the last ones end", true, firstValue)
	}
	add("input", "the elements of the state that are read, counted from 0", true, asNumbers(f.Inputs))
	add("origin", "what is taken off each", false, f.Origin)
	add("scale", "and what it is then multiplied by", false, f.Scale)
	add("mode", "for each coordinate, its weight of each input", false, f.Modes)
	add("shift", "what is added to each coordinate", false, f.Shift)
	first := []float64{0}
	for k, knot := range f.Knots {
		first = append(first, first[k]+float64(knot.Anchors()))
	}
	add("knot", "the times at which anchors are given", false, joined(func(k law.Knot) []float64 { return []float64{k.Time} }))
	add("first", "where each knot's anchors begin, and where the last ones end", true, first)
	add("reach", "for each knot, how far from an anchor the region reaches", false, joined(func(k law.Knot) []float64 { return []float64{k.Reach} }))
	add("frame", "for each side of the region, its weight of each coordinate", false, f.Frame)
	add("side_low", "for each knot, where each side begins", false, joined(func(k law.Knot) []float64 { return k.Low }))
	add("side_high", "and where it ends", false, joined(func(k law.Knot) []float64 { return k.High }))
	add("point", "each anchor's coordinates", false, joined(func(k law.Knot) []float64 { return k.Points }))
	add("best", "each anchor's controls, before they are clipped", false, joined(func(k law.Knot) []float64 { return k.Controls }))
	add("gain", "for each of those, its derivative by each coordinate", false, joined(func(k law.Knot) []float64 { return k.Gains }))
	add("metric", "the factor of each compared coordinate in a distance", false, f.Metric)
	add("limit", "each anchor's units of the controls, and its rows (c, a, b) of c + a . control + b . z <= 0", false, joined(func(k law.Knot) []float64 { return k.Limits }))
	add("passed", "each anchor's time", false, f.Knots[0].Times)
	add("to_go", "each anchor's time to go", false, f.Knots[0].Remaining)
	if all.Valued {
		add("value", "each anchor's cost to go", false, joined(func(k law.Knot) []float64 { return k.Values }))
		add("slope", "its gradient", false, joined(func(k law.Knot) []float64 { return k.Slopes }))
	}
	if f.Basins != nil && !slices.ContainsFunc(f.Knots, func(k law.Knot) bool { return k.Curvatures == nil }) {
		all.Curved = f.Compared
		add("curvature", "its Hessian, in the compared coordinates", false, joined(func(k law.Knot) []float64 { return k.Curvatures }))
	}
	add("basin", "the basin of each anchor of a knot", true, asNumbers(f.Basins))
	return all
}

func asNumbers(indices []int32) (numbers []float64) {
	for _, index := range indices {
		numbers = append(numbers, float64(index))
	}
	return numbers
}
