package export

import (
	"encoding/csv"
	"fmt"
	"io"
	"strings"
)

// Columns is an item that supplies adjacent columns of a table, one row for each index of its first axis.
type Columns struct {
	Item
	// Headings name the columns. If nil, they are the item's name, numbered from 0 for a matrix.
	Headings []string
}

func (c Columns) headings() []string {
	if c.Headings != nil {
		return c.Headings
	}
	if len(c.Shape) < 2 {
		return []string{c.Name}
	}
	_, cols := c.table()
	return Numbered(c.Name, cols)
}

// Numbered returns name_0, name_1 and so on.
func Numbered(name string, count int) []string {
	names := make([]string, count)
	for i := range names {
		names[i] = fmt.Sprintf("%s_%d", name, i)
	}
	return names
}

// CSV writes a line of headings, and then the items side by side. Where one has fewer rows, its cells are empty.
func CSV(w io.Writer, table []Columns) error {
	var record []string
	height := 0
	for _, columns := range table {
		for _, heading := range columns.headings() {
			record = append(record, InertCell(heading))
		}
		rows, _ := columns.table()
		height = max(height, rows)
	}
	out := csv.NewWriter(w)
	if err := out.Write(record); err != nil {
		return err
	}
	pageRows := max(1, pageLength/max(1, len(record)))
	for top := 0; top < height; top += pageRows {
		if err := writeRows(out, table, top, min(top+pageRows, height)); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// writeRows writes the rows from top up to end.
func writeRows(out *csv.Writer, table []Columns, top, end int) (err error) {
	pages := make([][]float64, len(table))
	for i, columns := range table {
		if rows, cols := columns.table(); columns.Read != nil && rows > top {
			if pages[i], err = columns.Read(top*cols, (min(rows, end)-top)*cols); err != nil {
				return err
			}
		}
	}
	var record []string
	var digits []byte
	for row := top; row < end; row++ {
		record = record[:0]
		for i, columns := range table {
			switch rows, cols := columns.table(); {
			case row >= rows:
				record = append(record, make([]string, cols)...)
			case columns.Read == nil:
				record = append(record, InertCell(columns.Texts[row]))
			default:
				for _, value := range pages[i][(row-top)*cols:][:cols] {
					digits = decimal(digits[:0], value)
					record = append(record, string(digits))
				}
			}
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	return nil
}

// InertCell puts an apostrophe before a text that a spreadsheet would take for a formula. That
// includes one after a semicolon or a tab, where a spreadsheet in another locale begins a cell.
func InertCell(text string) string {
	var cell strings.Builder
	start := true
	for _, r := range text {
		if start && strings.ContainsRune("=+-@", r) {
			cell.WriteByte('\'')
		}
		cell.WriteRune(r)
		start = strings.ContainsRune(";\t\r\n", r) || start && (r == ' ' || r == '"')
	}
	return cell.String()
}
