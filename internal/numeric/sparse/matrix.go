// Package sparse holds compressed-row matrices, their orderings and a banded
// direct solver. A Matrix is never changed once it is built, so it may be shared
// freely. The package imports nothing of hjbdb.
package sparse

import (
	"cmp"
	"slices"
)

// Matrix is in compressed-row form: row i has the entries Value[Start[i]:Start[i+1]]
// in the columns Column[Start[i]:Start[i+1]], which ascend without repeats.
type Matrix struct {
	Rows, Cols int
	Start      []int32
	Column     []int32
	Value      []float64
}

// Entry is one element of a matrix, with indices from 0.
type Entry struct {
	Row, Col int32
	Value    float64
}

// New sums the entries into a rows x cols matrix. Sums that are zero are left out.
func New(rows, cols int, entries []Entry) *Matrix {
	m := empty(rows, cols, len(entries))
	if slices.IsSortedFunc(entries, func(a, b Entry) int { return int(a.Row - b.Row) }) {
		var row []Entry
		for i := range int32(rows) {
			for row = row[:0]; len(entries) > 0 && entries[0].Row == i; entries = entries[1:] {
				row = append(row, entries[0])
			}
			m.appendRow(row)
		}
		return m
	}
	end := make([]int32, rows+1)
	for _, e := range entries {
		end[e.Row+1]++
	}
	for i := range rows {
		end[i+1] += end[i]
	}
	byRow := make([]Entry, len(entries))
	for _, e := range entries {
		byRow[end[e.Row]] = e
		end[e.Row]++
	}
	from := int32(0)
	for _, to := range end[:rows] {
		m.appendRow(byRow[from:to])
		from = to
	}
	return m
}

func empty(rows, cols, capacity int) *Matrix {
	return &Matrix{
		Rows: rows, Cols: cols, Start: make([]int32, 1, rows+1),
		Column: make([]int32, 0, capacity), Value: make([]float64, 0, capacity),
	}
}

// appendRow sorts the entries in place and adds their sums as the next row.
func (m *Matrix) appendRow(row []Entry) {
	for k := 1; k < len(row); k++ {
		if row[k].Col < row[k-1].Col {
			slices.SortStableFunc(row, func(a, b Entry) int { return cmp.Compare(a.Col, b.Col) })
			break
		}
	}
	for k := 0; k < len(row); {
		col, sum := row[k].Col, 0.0
		for ; k < len(row) && row[k].Col == col; k++ {
			sum += row[k].Value
		}
		if sum != 0 {
			m.Column, m.Value = append(m.Column, col), append(m.Value, sum)
		}
	}
	m.Start = append(m.Start, int32(len(m.Column)))
}

// Selection returns the matrix that picks the given elements of a vector of length cols.
func Selection(picks []int32, cols int) *Matrix {
	return &Matrix{
		Rows: len(picks), Cols: cols, Start: Range(len(picks) + 1),
		Column: picks, Value: slices.Repeat([]float64{1}, len(picks)),
	}
}

// Identity returns the n x n identity.
func Identity(n int) *Matrix { return Selection(Range(n), n) }

// Range returns 0, 1, ..., n-1.
func Range(n int) []int32 {
	r := make([]int32, n)
	for i := range r {
		r[i] = int32(i)
	}
	return r
}

// Row returns the columns and values of row i. They alias the matrix.
func (m *Matrix) Row(i int) ([]int32, []float64) {
	from, to := m.Start[i], m.Start[i+1]
	return m.Column[from:to], m.Value[from:to]
}

// Entries lists the stored elements by row, then by column.
func (m *Matrix) Entries() []Entry {
	entries := make([]Entry, 0, len(m.Value))
	for i := range int32(m.Rows) {
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			entries = append(entries, Entry{i, m.Column[k], m.Value[k]})
		}
	}
	return entries
}

// Diagonal returns the elements (i, i) of a square matrix.
func (m *Matrix) Diagonal() []float64 {
	diagonal := make([]float64, m.Rows)
	for i := range diagonal {
		columns, values := m.Row(i)
		k := slices.Index(columns, int32(i))
		if k >= 0 {
			diagonal[i] = values[k]
		}
	}
	return diagonal
}

// Pattern returns a matrix with a 1 for each stored element of m.
func (m *Matrix) Pattern() *Matrix {
	ones := *m
	ones.Value = slices.Repeat([]float64{1}, len(m.Column))
	return &ones
}

// IsIdentity reports whether m is an identity matrix.
func (m *Matrix) IsIdentity() bool {
	if m.Rows != m.Cols || len(m.Value) != m.Rows {
		return false
	}
	for i := range int32(m.Rows) {
		if m.Start[i] != i || m.Column[i] != i || m.Value[i] != 1 {
			return false
		}
	}
	return true
}

// Transpose returns the transpose of m.
func (m *Matrix) Transpose() *Matrix {
	t := &Matrix{Rows: m.Cols, Cols: m.Rows, Column: make([]int32, len(m.Column)), Value: make([]float64, len(m.Value))}
	next := make([]int32, m.Cols+2) // next[j+1] is where row j of t gets its next entry
	for _, j := range m.Column {
		next[j+2]++
	}
	for j := range m.Cols {
		next[j+2] += next[j+1]
	}
	for i := range int32(m.Rows) {
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			at := &next[m.Column[k]+1]
			t.Column[*at], t.Value[*at] = i, m.Value[k]
			*at++
		}
	}
	t.Start = next[:m.Cols+1]
	return t
}

// Add returns m + b.
func (m *Matrix) Add(b *Matrix) *Matrix {
	sum := empty(m.Rows, m.Cols, len(m.Value)+len(b.Value))
	var row []Entry
	for i := range m.Rows {
		row = row[:0]
		for p, q := m.Start[i], b.Start[i]; p < m.Start[i+1] || q < b.Start[i+1]; {
			if q == b.Start[i+1] || p < m.Start[i+1] && m.Column[p] <= b.Column[q] {
				row, p = append(row, Entry{Col: m.Column[p], Value: m.Value[p]}), p+1
			} else {
				row, q = append(row, Entry{Col: b.Column[q], Value: b.Value[q]}), q+1
			}
		}
		sum.appendRow(row)
	}
	return sum
}

// ScaleRows returns diag(factors) m. A single factor serves every row.
func (m *Matrix) ScaleRows(factors []float64) *Matrix {
	scaled := *m
	scaled.Value = make([]float64, len(m.Value))
	for i := range m.Rows {
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			scaled.Value[k] = m.Value[k] * factors[min(i, len(factors)-1)]
		}
	}
	if slices.Contains(scaled.Value, 0) {
		return New(m.Rows, m.Cols, scaled.Entries())
	}
	return &scaled
}
