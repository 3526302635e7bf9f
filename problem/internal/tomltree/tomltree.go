// Package tomltree reads TOML, as people type it, into a tree whose values know their lines.
// It imports only formula.
package tomltree

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Kind is the type of a Value.
type Kind uint8

// The kinds of value. Other covers booleans and dates.
const (
	Table Kind = iota
	Array
	String
	Number
	Other
)

// Value is a node of a document.
type Value struct {
	Kind Kind
	// Line counts from 1. It is that of the value's key, or of a string in an array, and 0 for the whole document.
	Line   int
	Text   string
	Number float64
	// Items are an array's elements, or a table's values in the document's order.
	Items []*Value
	// Key is the value's key in its table.
	Key   string
	byKey map[string]*Value
}

// Error is a mistake on a line of the document.
type Error struct {
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

type reader struct {
	parser unstable.Parser
	// breaks are the offsets of the line feeds.
	breaks []uint32
}

// Parse reads a document whose lines end in line feeds. Its error is an *Error.
func Parse(text string) (*Value, error) {
	strict, err := mend(text)
	if err != nil {
		return nil, err
	}
	var r reader
	r.parser.Reset(strict)
	for i, c := range strict {
		if c == '\n' {
			r.breaks = append(r.breaks, uint32(i))
		}
	}
	root := &Value{}
	for table := root; r.parser.NextExpression(); {
		switch node := r.parser.Expression(); node.Kind {
		case unstable.KeyValue:
			err = r.assign(table, node)
		case unstable.ArrayTable:
			keys := node.Key()
			keys.Next()
			err = &Error{r.line(keys.Node().Raw), "a table's heading takes single brackets, as [states.y]"}
		default:
			table, err = r.descend(root, node)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := r.parser.Error(); err != nil {
		return nil, r.explain(err, text)
	}
	return root, nil
}

func (r *reader) line(at unstable.Range) int {
	before, _ := slices.BinarySearch(r.breaks, at.Offset)
	return before + 1
}

// explain adds the line and the likely remedy to a syntax error.
func (r *reader) explain(err error, text string) *Error {
	data := r.parser.Data()
	offset := len(data)
	if syntax, ok := errors.AsType[*unstable.ParserError](err); ok && len(syntax.Highlight) > 0 {
		offset = min(offset, max(0, cap(data)-cap(syntax.Highlight)))
	}
	line := 1 + bytes.Count(data[:offset], []byte("\n"))
	source := strings.TrimSpace(strings.Split(text, "\n")[line-1])
	advice := `write KEY = VALUE, with decimal points in numbers and quotes around expressions and names, as rate = "u - y"`
	if strings.Contains(source, `\`) {
		advice = "write a path with / between its folders"
	}
	return &Error{line, fmt.Sprintf("%v in %.60q; %s", err, source, advice)}
}

// descend returns the value that a node's dotted key names below table, making tables as needed.
func (r *reader) descend(table *Value, node *unstable.Node) (value *Value, err error) {
	for keys := node.Key(); keys.Next(); table = value {
		key, line := string(keys.Node().Data), r.line(keys.Node().Raw)
		value = table.byKey[key]
		if value == nil {
			value = &Value{Key: key, Line: line}
			if table.byKey == nil {
				table.byKey = map[string]*Value{}
			}
			table.byKey[key], table.Items = value, append(table.Items, value)
		} else if value.Kind != Table || keys.IsLast() && node.Kind == unstable.KeyValue {
			return nil, &Error{line, fmt.Sprintf("%q is given on line %d already; remove one", key, value.Line)}
		}
	}
	return value, nil
}

func (r *reader) assign(table *Value, pair *unstable.Node) error {
	value, err := r.descend(table, pair)
	if err != nil {
		return err
	}
	return r.fill(value, pair.Value())
}

func (r *reader) fill(v *Value, node *unstable.Node) error {
	v.Text = string(node.Data)
	switch node.Kind {
	case unstable.InlineTable:
		for pairs := node.Children(); pairs.Next(); {
			if err := r.assign(v, pairs.Node()); err != nil {
				return err
			}
		}
	case unstable.Array:
		v.Kind = Array
		for items := node.Children(); items.Next(); {
			item := &Value{Line: v.Line}
			if raw := items.Node().Raw; raw.Length > 0 {
				item.Line = r.line(raw)
			}
			if err := r.fill(item, items.Node()); err != nil {
				return err
			}
			v.Items = append(v.Items, item)
		}
	case unstable.String:
		v.Kind = String
	case unstable.Integer, unstable.Float:
		v.Kind = Number
		if whole, err := strconv.ParseInt(v.Text, 0, 64); err == nil {
			v.Number = float64(whole)
		} else if v.Number, err = strconv.ParseFloat(strings.ReplaceAll(v.Text, "_", ""), 64); err != nil {
			return &Error{v.Line, fmt.Sprintf("%.40s is not a finite number; give one below 1e308", v.Text)}
		}
	default:
		v.Kind = Other
	}
	return nil
}

// Quote returns text as a TOML string.
func Quote(text string) string {
	var out strings.Builder
	for _, r := range text {
		if r < ' ' || r == '"' || r == '\\' || r == 0x7f {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return `"` + out.String() + `"`
}
