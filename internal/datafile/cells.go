package datafile

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// blanks is the separator that stands for any run of spaces and tabs.
const blanks = ' '

// splitCells returns a line's cells, without quotes, surrounding space or empty cells at the end.
// It stops one cell past the limit on an array's size.
func splitCells(text string, separator byte) []string {
	if separator != ';' {
		text = strings.TrimRight(text, "; ") // MATLAB's end of a row
	}
	var cells []string
	start, quoted := 0, false
	for i := 0; i <= len(text) && len(cells) <= maxElements; i++ {
		if i < len(text) && text[i] == '"' {
			quoted = !quoted
		}
		if i == len(text) || !quoted && (text[i] == separator || separator == blanks && text[i] == '\t') {
			if i > start || separator != blanks {
				cells = append(cells, unquote(text[start:i]))
			}
			start = i + 1
		}
	}
	for len(cells) > 0 && len(cells) <= maxElements && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func unquote(cell string) string {
	cell = strings.TrimSpace(cell)
	if n := len(cell); n >= 2 && cell[0] == cell[n-1] && (cell[0] == '"' || cell[0] == '\'') {
		return strings.TrimSpace(strings.ReplaceAll(cell[1:n-1], `""`, `"`))
	}
	return cell
}

// missingValue matches what spreadsheets, R and people write in place of a number.
var missingValue = regexp.MustCompile(`(?i)^(#(N/?A|NV|[A-Z/0]+[!?])|N/?A|NULL|None|missing|TRUE|FALSE|[-?.]|\*+)([,;\t]|$)`)

// commentText returns what follows the mark of a line that is all comment.
func commentText(text string) (string, bool) {
	text = strings.TrimSpace(text)
	marked := strings.IndexAny(text, "#%!") == 0 || strings.HasPrefix(text, "//")
	if !marked || missingValue.MatchString(text) {
		return "", false
	}
	return strings.TrimLeft(text, "#%!/ "), true
}

// withoutComments drops comment lines, and comments that follow a number. It reuses the slice.
func withoutComments(lines []line) []line {
	kept := lines[:0]
	for _, l := range lines {
		if _, comment := commentText(l.text); comment {
			continue
		}
		// A comment's mark has a space before it, and "5 %" is a percentage.
		at := strings.IndexAny(l.text, "#%!")
		if at > 0 && at < len(l.text)-1 && unicode.IsSpace(rune(l.text[at-1])) && isNumeric(l.text[:at]) &&
			!missingValue.MatchString(l.text[at:]) && (l.text[at] != '%' || strings.ContainsFunc(l.text[at:], unicode.IsLetter)) {
			l.text = strings.TrimSpace(l.text[:at])
		}
		kept = append(kept, l)
	}
	return kept
}

// isNumeric reports whether text has a digit, and nothing but what numbers and separators are written with.
func isNumeric(text string) bool {
	return strings.ContainsAny(text, "0123456789") && strings.Trim(text, "0123456789+-.eEdD,;| \t\"'") == ""
}

// isNumber reports whether a cell holds a number, with either decimal mark.
func isNumber(cell string) bool {
	_, ok := parseNumber(strings.Replace(cell, ",", ".", 1))
	return ok
}

// numberStart matches the beginning of a number, perhaps in brackets or after a currency sign.
var numberStart = regexp.MustCompile(`^[\[(<>=~'"$€£]*[+-]?[.,]?\d`)

// isHeading reports whether the cells, above rows of the given width, are a title or names. It
// errs towards no: a first row with a slip in it must be reported, not skipped.
func isHeading(cells []string, width int) bool {
	at := slices.IndexFunc(cells, func(cell string) bool { return cell != "" })
	if at < 0 {
		return true
	}
	first := cells[at]
	if isNumber(first) || missingValue.MatchString(first) {
		return false
	}
	numbers := 0
	for _, cell := range cells {
		if isNumber(cell) {
			numbers++
		}
	}
	if len(cells) == width {
		// "2D heat" is a title, but "1.5m" and "1.O" are slips.
		return numbers == 0 && (!numberStart.MatchString(first) || longWord().MatchString(first))
	}
	return 2*numbers <= len(cells)
}

// numericUnit matches the units that begin with a digit, such as 1/s, [1] and 10^3 kg.
var numericUnit = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(\[1\]|[\[(]?(1 ?/ ?\(?\pL|10\^).*)$`)
})

// isUnit reports whether a cell may hold a unit, or a dash or nothing in place of one.
func isUnit(cell string) bool {
	if cell == "-" || numericUnit().MatchString(cell) {
		return true
	}
	return !isNumber(cell) && !numberStart.MatchString(cell) && !missingValue.MatchString(cell)
}

var longWord = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`\pL{4}`)
})
