package main

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/output/export"
	"github.com/hjbdb/hjbdb/internal/parse"
)

// tabular is a report that is also one plain table, with numbers at full precision.
type tabular interface {
	report
	// records calls add with the headings, and then with each row.
	records(add func(cells ...string))
}

// tableFlags is flags for a command whose reports are tabular.
func (s *session) tableFlags(own ...cli.Flag) []cli.Flag {
	return s.flags(append(own, option("format", "print the result in `FORMAT`: table (default), csv or json", &s.format, parse.OneOf("table", "csv", "json")))...)
}

// writeCSV keeps a spreadsheet from reading a text as a formula.
func writeCSV(w io.Writer, r tabular) error {
	out := csv.NewWriter(w)
	r.records(func(cells ...string) {
		for i, cell := range cells {
			if _, err := parse.Finite(cell); err != nil {
				cells[i] = export.InertCell(cell)
			}
		}
		_ = out.Write(cells) // Error reports it
	})
	out.Flush()
	return out.Error()
}

func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

// numberOrBlank writes a number that may be absent.
func numberOrBlank(v *float64) string {
	if v == nil {
		return ""
	}
	return number(*v)
}

// column is a named list of numbers.
type column struct {
	name   string
	values []float64
}

// addColumns writes columns side by side, after one that counts the rows from 0. Short ones end in blanks.
func addColumns(add func(...string), counter string, columns ...column) {
	headings := []string{counter}
	height := 0
	for _, c := range columns {
		headings = append(headings, c.name)
		height = max(height, len(c.values))
	}
	add(headings...)
	for row := range height {
		cells := make([]string, len(headings))
		cells[0] = strconv.Itoa(row)
		for i, c := range columns {
			if row < len(c.values) {
				cells[i+1] = number(c.values[row])
			}
		}
		add(cells...)
	}
}

func wholeColumn(name string, values []int) column {
	c := column{name: name}
	for _, v := range values {
		c.values = append(c.values, float64(v))
	}
	return c
}
