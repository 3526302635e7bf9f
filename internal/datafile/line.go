package datafile

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// line is a line of text that is not blank, with its number from 1.
type line struct {
	number int
	text   string
}

// lineError is a mistake on a known line.
type lineError struct {
	error
	number int
}

func (l line) errorf(format string, args ...any) error {
	return lineError{fmt.Errorf(format, args...), l.number}
}

// splitLines returns the lines that are not blank. Tabs are kept at their ends, where they may bound empty cells.
func splitLines(text string) ([]line, error) {
	var lines []line
	if strings.Count(text, "\n") > maxElements {
		return nil, errTooMany
	}
	number := 0
	for part := range strings.SplitSeq(text, "\n") {
		number++
		if strings.TrimSpace(part) != "" {
			lines = append(lines, line{number, strings.Trim(part, " ")})
		}
	}
	return lines, nil
}

// bareExponent matches Fortran's 1.0-100: an exponent of three digits takes the place of its letter.
var bareExponent = regexp.MustCompile(`^([+-]?\d*\.\d+)([+-]\d{3})$`)

// parseNumber reads a decimal number as C or Fortran writes it. The result may be NaN or infinite.
func parseNumber(word string) (float64, bool) {
	if strings.ContainsAny(word, "xX_") { // Go's own spellings
		return 0, false
	}
	value, err := strconv.ParseFloat(word, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		if at := strings.IndexAny(word, "dD"); at > 0 {
			word = word[:at] + "e" + word[at+1:]
		}
		value, err = strconv.ParseFloat(bareExponent.ReplaceAllString(word, "${1}e$2"), 64)
	}
	return value, !errors.Is(err, strconv.ErrSyntax)
}

var errEmptyCell = errors.New("the cell is empty; fill it with a number")

// finiteNumber is parseNumber with a message for all but finite numbers.
func finiteNumber(word string) (float64, error) {
	value, ok := parseNumber(word)
	switch {
	case word == "":
		return 0, errEmptyCell
	case !ok:
		return 0, fmt.Errorf("%s is not a number; write real numbers such as -1200.5 or 2e-3", quote(word))
	case notFinite(value):
		return 0, fmt.Errorf("%s is not finite; replace it by a finite number", quote(word))
	}
	return value, nil
}

// parseSizes reads words that are all whole numbers from 0.
func parseSizes(words []string) ([]int, bool) {
	sizes := make([]int, len(words))
	for i, word := range words {
		size, err := strconv.Atoi(word)
		if err != nil || size < 0 {
			return nil, false
		}
		sizes[i] = size
	}
	return sizes, true
}

// numbersOn returns all the numbers on the lines, which white space separates.
func numbersOn(lines []line) ([]float64, error) {
	var values []float64
	for _, l := range lines {
		for word := range strings.FieldsSeq(l.text) {
			value, err := finiteNumber(word)
			if err != nil {
				return nil, l.errorf("%w", err)
			}
			if len(values) == maxElements {
				return nil, errTooMany
			}
			values = append(values, value)
		}
	}
	return values, nil
}
