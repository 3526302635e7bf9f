package datafile

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

// table is CSV, or text with white space between numbers, taken apart.
type table struct {
	separator byte
	// semicolons is set if the file shows that they separate its cells.
	semicolons bool
	// above holds the comments, and the titles and names before the first row, in the file's order.
	above []line
	rows  []line
}

func (t *table) cells(l line) []string { return splitCells(l.text, t.separator) }

// parseTable reads a whole table, or its named column.
func parseTable(lines []line, name string) (*Array, error) {
	t, err := splitTable(lines)
	if err != nil {
		return nil, err
	}
	if name != "" {
		return t.column(name)
	}
	return t.whole()
}

func splitTable(lines []line) (t *table, err error) {
	t = &table{}
	separator, declared := declaredSeparator(lines[0])
	if declared {
		lines = lines[1:]
	}
	for _, l := range lines {
		if text, ok := commentText(l.text); ok {
			t.above = append(t.above, line{l.number, text}) // numpy.savetxt writes the names as a comment
		}
	}
	// A spreadsheet's empty row is a line of separators. A lone "" is a missing value, and stays.
	lines = slices.DeleteFunc(withoutComments(lines), func(l line) bool { return strings.Trim(l.text, ",;| \t\"") == "" && l.text != `""` })
	if len(lines) == 0 {
		return nil, errNoNumbers
	}
	if t.separator = separator; !declared {
		if t.separator, err = detectSeparator(lines); err != nil {
			return nil, err
		}
	}
	first := t.firstRow(lines)
	if first == len(lines) {
		return nil, errNoNumbers
	}
	t.rows = lines[first:]
	t.semicolons = t.separator == ';' && (declared || strings.Contains(t.rows[0].text, ";"))
	t.above = slices.DeleteFunc(t.above, func(l line) bool { return l.number > t.rows[0].number })
	t.above = append(t.above, lines[:first]...)
	slices.SortFunc(t.above, func(a, b line) int { return a.number - b.number })
	if first > 0 { // names that are not a comment win
		t.above = slices.DeleteFunc(t.above, func(l line) bool { return l.number > lines[first-1].number })
	}
	return t, nil
}

var errNoNumbers = errors.New("the file holds no numbers; give rows of numbers with commas, semicolons or spaces between")

// firstRow returns the number of lines that are titles and names.
func (t *table) firstRow(lines []line) int {
	bottom := lines[len(lines)-1]
	last := t.cells(bottom)
	for i, l := range lines {
		cells, width := t.cells(l), len(last)
		if len(cells) > 1 && t.alike(l, bottom) {
			width = len(cells) // either line may end in empty cells
		}
		// pandas numbers the columns that have no names, and leaves the corner above its index empty.
		if len(cells) > 1 && cells[0] == "" && countsFrom(0, cells[1:]) && len(last) > 0 && last[0] != "" {
			return i + 1
		}
		if !isHeading(cells, width) && !t.isUnitsRow(lines, i) {
			return i
		}
	}
	return len(lines)
}

// isUnitsRow reports whether line i stands under the names and holds units, though it
// begins like a number, as 1/s does, or like a missing one, as the dash for "no unit" does.
// A dash may well be a missing number in a single column, or where the rows have dashes too.
func (t *table) isUnitsRow(lines []line, i int) bool {
	cells := t.cells(lines[i])
	above := t.above
	if i > 0 {
		above = lines[:i]
	}
	underNames := slices.ContainsFunc(above, func(l line) bool {
		names := t.cells(l)
		return l.number < lines[i].number && len(names) >= len(cells) && !slices.Contains(names, "-")
	})
	if !underNames || slices.ContainsFunc(cells, func(cell string) bool { return !isUnit(cell) }) {
		return false
	}
	if !slices.Contains(cells, "-") {
		return true
	}
	return len(cells) > 1 && !slices.ContainsFunc(lines[i+1:], func(l line) bool { return slices.Contains(t.cells(l), "-") })
}

// countsFrom reports whether the cells are the whole numbers from start upwards.
func countsFrom(start int, cells []string) bool {
	for i, cell := range cells {
		if cell != strconv.Itoa(start+i) {
			return false
		}
	}
	return true
}

// names returns the cells of the nearest line above that names each column, or nil.
// With a name, the line must hold it: units may stand between it and the rows.
func (t *table) names(width int, name string) []string {
	for _, l := range slices.Backward(t.above) {
		cells := t.cells(l)
		if len(cells) == width-1 && strings.HasPrefix(l.text, `"`) && strings.HasPrefix(t.rows[0].text, `"1"`) {
			cells = slices.Insert(cells, 0, "") // R's write.table leaves out the corner
		}
		if fits := len(cells) == width || name != "" && t.alike(l, t.rows[0]); fits && (name == "" || slices.Contains(cells, spelling(cells, name))) {
			return cells
		}
	}
	return nil
}

// alike reports whether two lines have as many cells, counting the empty ones at their ends.
func (t *table) alike(a, b line) bool {
	count := func(l line) int { return strings.Count(outsideQuotes(l.text), string(t.separator)) }
	return t.separator != blanks && count(a) == count(b)
}

func (t *table) column(name string) (*Array, error) {
	width := len(t.cells(t.rows[0]))
	names := t.names(width, name)
	if names == nil {
		names = t.names(width, "")
	}
	if names == nil {
		return nil, t.rows[0].errorf("no line above names each of the %d columns; add one, or leave out %q", width, ":"+name)
	}
	at, err := choose(names, spelling(names, name))
	if err != nil {
		return nil, err
	}
	if err := t.checkNoRowAbove(names, at); err != nil {
		return nil, err
	}
	return t.read(at, at+1, len(names))
}

// checkNoRowAbove looks between the names and the first row. A row with a label and no
// value holds no number, and so has passed for a heading.
func (t *table) checkNoRowAbove(names []string, col int) error {
	for _, l := range slices.Backward(t.above) {
		cells := t.cells(l)
		if len(cells) > 0 && cells[len(cells)-1] == names[len(names)-1] {
			break
		}
		if len(cells) <= col || cells[col] == "" || cells[col] != "-" && missingValue.MatchString(cells[col]) {
			return l.errorf("column %d has no value; fill it with a number, or remove the line", col+1)
		}
	}
	return nil
}

func (t *table) whole() (*Array, error) {
	top := t.cells(t.rows[0])
	width := len(top)
	for _, l := range t.above[max(0, len(t.above)-1):] {
		if names := t.cells(l); len(names) > width && t.alike(l, t.rows[0]) {
			return nil, t.rows[0].errorf("column %d: %w, or remove the column", len(names), errEmptyCell)
		}
	}
	// A table need not begin in the sheet's first column.
	from := max(0, slices.IndexFunc(top, func(cell string) bool { return cell != "" }))
	for _, row := range t.rows {
		if from > 0 && slices.ContainsFunc(t.firstCells(row, from), func(cell string) bool { return cell != "" }) {
			from = 0
		}
	}
	if names := t.names(width, ""); from == 0 && width > 1 && names != nil && (names[0] == "" || names[0] == "Unnamed: 0") {
		if !t.hasIndex() {
			return nil, t.rows[0].errorf("the first column has no name, and may hold labels or data; name it, remove it, or choose a column by adding :NAME to the path")
		}
		if err := t.checkNoRowAbove(names, 1); err != nil {
			return nil, err
		}
		from = 1
	}
	if len(t.above) == 0 && t.mayHaveNumberedColumns(top) {
		return nil, t.rows[0].errorf("%s may be data, or the column numbers that pandas writes; save with header=False, or write 0.0 for data", quote(t.rows[0].text))
	}
	return t.read(from, width, width)
}

func (t *table) firstCells(row line, n int) []string {
	cells := t.cells(row)
	return cells[:min(n, len(cells))]
}

// hasIndex reports whether the first column numbers the rows, as pandas and R do, or labels them with words.
func (t *table) hasIndex() bool {
	var labels []string
	for _, row := range t.rows {
		labels = append(labels, t.firstCells(row, 1)...)
	}
	return countsFrom(0, labels) || countsFrom(1, labels) || !slices.ContainsFunc(labels, isNumber)
}

// mayHaveNumberedColumns reports whether 0,1,... stands above rows in which no number is written as an
// integer. A table of 2 x 2 is taken as a matrix: 0,1 is the first row of every oscillator.
func (t *table) mayHaveNumberedColumns(top []string) bool {
	if len(top) < 2 || len(t.rows) < 2 || len(top) == 2 && len(t.rows) == 2 || !countsFrom(0, top) {
		return false
	}
	return !slices.ContainsFunc(t.rows[1:], func(row line) bool {
		return slices.ContainsFunc(t.cells(row), func(cell string) bool { return !strings.ContainsAny(cell, ".,e") })
	})
}

// read returns the columns from from up to to, of rows that must all have the given width.
func (t *table) read(from, to, width int) (*Array, error) {
	if _, err := countElements([]int{len(t.rows), max(to-from, 1)}); err != nil {
		return nil, err
	}
	var values []float64
	var marks decimalMarks
	for _, row := range t.rows {
		cells := t.cells(row)
		if len(cells) <= from {
			return nil, row.errorf("column %d: %w", from+1, errEmptyCell)
		}
		for col := from; col < min(to, len(cells)); col++ {
			value, err := marks.number(cells[col], row.number)
			if err != nil {
				return nil, row.errorf("column %d: %w%s", col+1, err, t.advice(row, to-from))
			}
			values = append(values, value)
		}
		// Cells beyond the wanted ones may be empty.
		if len(cells) != width && (to == width || !t.alike(row, t.rows[0])) {
			return nil, row.errorf("this row has %d cells, but line %d has %d; give every row the same number", len(cells), t.rows[0].number, width)
		}
	}
	if err := marks.check(t.semicolons); err != nil {
		return nil, err
	}
	if len(t.rows) == 1 || to-from == 1 {
		return &Array{Shape: []int{len(values)}, Dense: values}, nil
	}
	return &Array{Shape: []int{len(t.rows), to - from}, Dense: values}, nil
}

// advice offers the other ways out when a row holds text.
func (t *table) advice(row line, columns int) string {
	switch {
	case columns > 1 && len(t.above) > 0:
		return ", or choose one column by adding :NAME to the path"
	case row == t.rows[0] && len(t.above) > 0:
		return ", or begin the line with # if it holds a title or units"
	case row == t.rows[0]:
		return ", or begin the line with # if it is a title"
	}
	return ""
}
