package datafile

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// separatorLine is the first line by which Excel is told the separator.
	separatorLine = regexp.MustCompile(`(?i)^"?sep=([,;|\t]?)"?[,;]*$`)
	// commaNumber matches a number that has no decimal point, but may have a decimal comma.
	commaNumber = regexp.MustCompile(`^[+-]?\d+(,\d+)?([eEdD][+-]?\d+)?$`)
	// paddedFraction matches 0,05 and -0,5, which nobody writes for two integers.
	paddedFraction = regexp.MustCompile(`,0\d|^-0,`)
	// groupedNumber matches what may be a whole number with a comma after its thousands.
	groupedNumber = regexp.MustCompile(`^[+-]?[1-9]\d{0,2},\d{3}$`)
	quotedText    = regexp.MustCompile(`"[^"]*"`)
)

// declaredSeparator reads Excel's sep= line.
func declaredSeparator(l line) (separator byte, ok bool) {
	match := separatorLine.FindStringSubmatch(l.text)
	if match == nil {
		return 0, false
	}
	return (match[1] + " ")[0], true
}

// detectSeparator finds what separates the cells, from the lines that hold only numbers if there are any.
func detectSeparator(lines []line) (byte, error) {
	first := slices.IndexFunc(lines, func(l line) bool { return isNumeric(l.text) })
	var sample []string
	for _, l := range lines {
		if first < 0 || isNumeric(l.text) {
			sample = append(sample, outsideQuotes(l.text))
		}
	}
	between := func(mark string) bool {
		return slices.ContainsFunc(sample, func(text string) bool { return strings.Contains(strings.TrimRight(text, mark+" \t"), mark) })
	}
	switch {
	case between(";"):
		return ';', nil
	case between("|"):
		return '|', nil
	case slices.ContainsFunc(sample, func(text string) bool { return strings.Contains(text, ",") }):
		if first < 0 && !between("\t") {
			return ',', nil
		}
		if first >= 0 && !allDecimalCommas(sample) {
			return ',', nil
		}
		if first >= 0 && !slices.ContainsFunc(sample, hasInnerSpace) {
			return commaOrColumn(lines, first, sample)
		}
	}
	if isTabbed(sample) || first < 0 && between("\t") {
		return '\t', nil
	}
	if first >= 0 && !slices.ContainsFunc(sample, hasInnerSpace) {
		return ';', nil // one column, whose name may hold spaces
	}
	return blanks, nil
}

// outsideQuotes replaces each quoted cell by a plain number, so that its content is not taken for a separator.
func outsideQuotes(text string) string {
	if !strings.Contains(text, `"`) {
		return text
	}
	return quotedText.ReplaceAllString(text, "0.0")
}

func hasInnerSpace(text string) bool { return strings.ContainsAny(strings.Trim(text, "; \t"), " \t") }

// isTabbed reports whether tabs alone separate the cells, rather than help to align them.
func isTabbed(sample []string) bool {
	tabs := strings.Count(sample[0], "\t")
	return tabs > 0 && !slices.ContainsFunc(sample, func(text string) bool {
		return strings.Count(text, "\t") != tabs || len(strings.Fields(text)) > tabs+1
	})
}

// allDecimalCommas reports whether every comma of the sample could be a decimal one.
func allDecimalCommas(sample []string) bool {
	for _, text := range sample {
		for word := range strings.FieldsSeq(strings.TrimRight(text, "; ")) {
			if !commaNumber.MatchString(word) {
				return false
			}
		}
	}
	return true
}

// commaOrColumn decides whether lines such as 1,5 are two whole numbers or one with a decimal comma.
func commaOrColumn(lines []line, first int, sample []string) (byte, error) {
	switch {
	case slices.ContainsFunc(sample, paddedFraction.MatchString),
		slices.ContainsFunc(sample, func(text string) bool { return !strings.Contains(text, ",") }):
		return ';', nil
	case first > 0 && len(splitCells(lines[first-1].text, ',')) == 2 && !strings.Contains(lines[first-1].text, ", "):
		return ',', nil // two names stand above
	case len(sample) <= 2 && !slices.ContainsFunc(sample, func(text string) bool { return len(text)-strings.Index(text, ",") > 3 }):
		return ',', nil // a pair or a 2 x 2 matrix of small numbers, as typed for a system of two equations
	}
	return 0, lines[first].errorf("%s may be two numbers, or one with a decimal comma; add a first line sep=, for two or sep=; for one", quote(lines[first].text))
}

// decimalMarks watches that the cells of a table agree on their decimal mark.
type decimalMarks struct {
	point, comma line // the first cell with each mark
	sure         bool // some comma can't be a separator of thousands
}

// number reads a cell of the given line.
func (d *decimalMarks) number(cell string, lineNumber int) (float64, error) {
	if d.point.number == 0 && strings.Contains(cell, ".") {
		d.point = line{lineNumber, cell}
	}
	if !strings.Contains(cell, ",") || !isNumber(cell) {
		return finiteNumber(cell)
	}
	if d.comma.number == 0 {
		d.comma = line{lineNumber, cell}
	}
	d.sure = d.sure || !groupedNumber.MatchString(cell)
	return finiteNumber(strings.Replace(cell, ",", ".", 1))
}

// check is called after the last cell. Semicolons are what goes with decimal commas, so they settle a doubt.
func (d *decimalMarks) check(semicolons bool) error {
	const advice = "write every number with a decimal point and without separators of thousands"
	switch {
	case d.comma.number == 0:
		return nil
	case d.point.number != 0:
		return d.comma.errorf("%s has a comma, but %s on line %d has a point; %s", quote(d.comma.text), quote(d.point.text), d.point.number, advice)
	case !d.sure && !semicolons:
		return d.comma.errorf("the comma in %s may mark decimals or thousands; %s", quote(d.comma.text), advice)
	}
	return nil
}
