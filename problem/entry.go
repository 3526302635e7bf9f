package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hjbdb/hjbdb/problem/internal/formula"
	"github.com/hjbdb/hjbdb/problem/internal/tomltree"
)

// entry is a value of the file with its path. The value is nil if the file leaves it out.
type entry struct {
	path string
	*tomltree.Value
}

func (e entry) is(kind tomltree.Kind) bool { return e.Value != nil && e.Kind == kind }

// items returns the elements of a list. Anything else is a list of itself alone.
func (e entry) items() []entry {
	if e.Value == nil {
		return nil
	}
	values := []*tomltree.Value{e.Value}
	if e.Kind == tomltree.Array {
		values = e.Items
	}
	items := make([]entry, len(values))
	for i, v := range values {
		items[i] = entry{e.path + "." + strconv.Itoa(i), v}
	}
	return items
}

func (r *fileReader) fail(e entry, err error) {
	if r.err == nil {
		r.err = r.source.mistake(e.path, err)
	}
}

func plainName(key string) string { return strings.TrimSpace(formula.Plain(key)) }
func keyword(key string) string   { return strings.ToLower(plainName(key)) }

// members returns the values of a table, under their keys as spell gives them.
func (r *fileReader) members(table entry, spell func(string) string) []entry {
	if table.Value == nil {
		return nil
	}
	if table.Kind != tomltree.Table {
		r.fail(table, fmt.Errorf("this must be a table; write [%s] on a line of its own, and its keys below", table.path))
		return nil
	}
	members := make([]entry, len(table.Items))
	seen := map[string]int{}
	for i, v := range table.Items {
		e := entry{strings.TrimPrefix(table.path+"."+spell(v.Key), "."), v}
		members[i], r.source.lines[e.path] = e, v.Line
		if line, twice := seen[e.path]; twice {
			r.fail(e, fmt.Errorf("it is given on line %d already; remove one", line))
		}
		seen[e.path] = v.Line
	}
	return members
}

// keywords returns the values of a table that may have only the known keys, in any letter case.
func (r *fileReader) keywords(table entry, known []string) map[string]entry {
	found := map[string]entry{}
	for _, e := range r.members(table, keyword) {
		key := keyword(e.Key)
		if found[key] = e; !slices.Contains(known, key) {
			r.fail(e, fmt.Errorf("unknown key %q; %s", e.Key, adviseOnKey(key, known)))
		}
	}
	return found
}

// text reads a string. A number, or a list of expressions, is returned as an expression.
func (r *fileReader) text(e entry) string {
	switch {
	case e.Value == nil:
		return ""
	case e.Kind == tomltree.String:
		return e.Text
	case e.Kind == tomltree.Number:
		return formatNumber(r.number(e))
	case e.Kind == tomltree.Array && len(e.Items) > 0:
		var parts []string
		for _, item := range e.items() {
			parts = append(parts, r.text(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	}
	r.fail(e, errors.New("give a number, or text in quotes"))
	return ""
}

// texts reads one string or a list of them, and notes the line of each.
func (r *fileReader) texts(e entry) []string {
	var list []string
	for _, item := range e.items() {
		r.source.lines[item.path] = item.Line
		list = append(list, r.text(item))
	}
	return list
}

// formatNumber writes a number as TOML does.
func formatNumber(v float64) string {
	return strings.Replace(strings.TrimPrefix(strconv.FormatFloat(v, 'g', -1, 64), "+"), "Inf", "inf", 1)
}

// number reads a number. An expression in its place is left for New, which knows the parameters.
func (r *fileReader) number(e entry) float64 {
	switch {
	case e.Value == nil:
	case e.Kind == tomltree.String:
		r.source.formulas[e.path] = e.Text
	case e.Kind == tomltree.Array && strings.HasPrefix(e.path, "parameters."):
		r.fail(e, errors.New("a parameter is one number; put vectors and matrices under [data]"))
	case e.Kind != tomltree.Number || notFinite(e.Number):
		r.fail(e, errors.New("give one finite number"))
	default:
		return e.Number
	}
	return 0
}

// positive reads a number that a Spec leaves out by 0.
func (r *fileReader) positive(e entry) float64 {
	if e.is(tomltree.Number) && e.Number == 0 {
		r.fail(e, errNotPositive)
	}
	return r.number(e)
}

// unbounded reads a number that may be infinite.
func (r *fileReader) unbounded(e entry) float64 {
	if e.is(tomltree.Number) && math.IsInf(e.Number, 0) {
		return e.Number
	}
	return r.number(e)
}

// count reads a whole number that is at least 1.
func (r *fileReader) count(e entry) int {
	if !e.is(tomltree.Number) {
		return int(r.number(e))
	}
	n, err := wholeNumber(e.Number)
	if err != nil {
		r.fail(e, err)
	}
	return n
}

func wholeNumber(v float64) (int, error) {
	if v != math.Trunc(v) || v < 1 || v > maxDimension {
		return 0, fmt.Errorf("%v is out of range; give a whole number from 1 to the limit of %d", v, maxDimension)
	}
	return int(v), nil
}

func (r *fileReader) interval(e entry) (low, high float64) {
	ends := e.items()
	if len(ends) != 2 {
		r.fail(e, errors.New("give a range of two numbers, as [-1, 0.5]"))
		return 0, 0
	}
	return r.unbounded(ends[0]), r.unbounded(ends[1])
}
