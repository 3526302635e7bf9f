package settings

import (
	"slices"
	"strconv"
	"strings"
)

// The significant digits of a number: in an id or a command, where those that differ only by
// rounding must have one text; in a comparison; in a table; and in a legend.
const (
	idDigits       = 12
	ComparedDigits = 10
	shownDigits    = 6
	labelDigits    = 4
)

// Value is a setting's value in a result. It encodes as the JSON of its underlying type.
type Value interface {
	// Text writes the value as its flag takes it, with so many significant digits in a number.
	Text(digits int) string
}

type (
	number float64
	whole  int
	word   string
	onOff  bool
	// reference is the id of another result.
	reference string
	// texts are the values of a flag that is repeated.
	texts []string
	// choices holds one value of each control for each choice.
	choices [][]float64
)

func (v number) Text(digits int) string { return strconv.FormatFloat(float64(v), 'g', digits, 64) }
func (v whole) Text(int) string         { return strconv.Itoa(int(v)) }
func (v word) Text(int) string          { return string(v) }
func (v onOff) Text(int) string         { return strconv.FormatBool(bool(v)) }
func (v reference) Text(int) string     { return string(v[:min(len(v), 12)]) }
func (v texts) Text(int) string         { return strings.Join(v, " ") }

// Text lists the values of each control, as in "-1,0,1 x 0,2".
func (v choices) Text(digits int) string {
	var controls []string
	for i := range v[0] {
		var values []string
		for _, choice := range v {
			text := number(choice[i]).Text(digits)
			if !slices.Contains(values, text) {
				values = append(values, text)
			}
		}
		controls = append(controls, strings.Join(values, ","))
	}
	return strings.Join(controls, " x ")
}

// unlessZero returns nil for the values that mean "not given".
func unlessZero(v Value) Value {
	switch v {
	case number(0), whole(0), word(""), onOff(false), reference(""):
		return nil
	}
	return v
}

// Exact writes a number as ids and commands do.
func Exact(v float64) string { return number(v).Text(idDigits) }
