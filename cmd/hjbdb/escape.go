package main

import (
	"io"
	"strconv"
	"unicode"
	"unicode/utf8"
)

// escaper writes text for people. It spells out the control characters but for tabs and line ends,
// and bytes that are not UTF-8, so that a key, a path or a stored name can't drive the terminal.
type escaper struct{ out io.Writer }

func (e escaper) Write(text []byte) (int, error) {
	escaped := make([]byte, 0, len(text))
	for rest := text; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		invalid := r == utf8.RuneError && size == 1
		if invalid || unicode.IsControl(r) && r != '\n' && r != '\t' {
			quoted := strconv.Quote(string(rest[:size]))
			escaped = append(escaped, quoted[1:len(quoted)-1]...)
		} else {
			escaped = append(escaped, rest[:size]...)
		}
		rest = rest[size:]
	}
	if _, err := e.out.Write(escaped); err != nil {
		return 0, err
	}
	return len(text), nil
}
