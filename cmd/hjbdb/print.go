package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
)

// report is a command's result. Its exported fields are what --json prints.
type report interface {
	// table writes the result for people, with tabs between the columns.
	table(w io.Writer)
}

func (s *session) print(r report) error {
	if s.reply != nil {
		s.reply.Result = r
	}
	if s.json || s.format == "json" {
		return json.NewEncoder(s.stdout).Encode(r)
	}
	if t, ok := r.(tabular); ok && s.format == "csv" {
		return writeCSV(s.stdout, t)
	}
	buffer := bufio.NewWriter(s.stdout)
	columns := tabwriter.NewWriter(buffer, 0, 0, 2, ' ', 0)
	r.table(escaper{columns})
	if err := columns.Flush(); err != nil {
		return err
	}
	return buffer.Flush()
}

// short returns as much of an id as a table shows.
func short(id string) string { return id[:min(len(id), 12)] }

// joined formats each value and puts the separator between them.
func joined[T int | float64](format, separator string, values []T) string {
	parts := make([]string, len(values))
	for i, v := range values {
		parts[i] = fmt.Sprintf(format, v)
	}
	return strings.Join(parts, separator)
}

// printable quotes a user's text if it would break a table or drive the terminal.
func printable(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}

// orEmpty keeps an absent list from being null in JSON.
func orEmpty[T string | int | float64](values []T) []T {
	if values == nil {
		return []T{}
	}
	return values
}

// finiteOrNull is a number that may be infinite, as the value is where no path leads to the end. JSON has null for that.
type finiteOrNull float64

func (v finiteOrNull) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(v), 0) || math.IsNaN(float64(v)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(v))
}
