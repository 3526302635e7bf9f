package formula

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A token is a number, a name or a symbol, and its place in the text.
type token struct {
	text     string
	from, to int
}

const (
	numberPattern = `(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?`
	namePattern   = `[\pL_][\pL\pM\d_]*`
)

var (
	tokenRegexp  = regexp.MustCompile(numberPattern + `|` + namePattern + `|\*\*|[<>=!]=|\S`)
	numberRegexp = regexp.MustCompile(`^` + numberPattern + `$`)
	nameRegexp   = regexp.MustCompile(`^` + namePattern + `$`)
	superscript  = regexp.MustCompile(`[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+`)
	symbols      = strings.NewReplacer("×", "*", "·", "*", "⋅", "*", "∙", "*", "∗", "*", "÷", "/", "∕", "/", "⁄", "/",
		"≤", "<=", "≥", ">=", "≠", "!=", "√(", "sqrt(")
)

// Plain returns text as it would be typed, where it was pasted from a typeset page: dashes become
// minus signs, y² becomes y^2, x₁ becomes x1, and the variants of a Greek letter become one.
func Plain(text string) string {
	text = superscript.ReplaceAllString(text, "^$0")
	return strings.Map(PlainRune, symbols.Replace(norm.NFKC.String(text)))
}

// PlainRune maps any dash to the minus sign, any space but a line feed to a blank, and an invisible mark to -1.
func PlainRune(r rune) rune {
	switch {
	case r == '−' || unicode.Is(unicode.Pd, r):
		return '-'
	case r != '\n' && unicode.IsSpace(r):
		return ' '
	case unicode.Is(unicode.Cf, r):
		return -1
	}
	return r
}

// IsName reports whether a formula can refer to the plain text as a name.
func IsName(text string) bool { return nameRegexp.MatchString(text) }

func tokenise(text string) ([]token, error) {
	places := tokenRegexp.FindAllStringIndex(text, MaxSymbols+1)
	if len(places) > MaxSymbols {
		return nil, fmt.Errorf("the expression has more than %d symbols; move its numbers to a file under [data]", MaxSymbols)
	}
	tokens := make([]token, len(places))
	for i, at := range places {
		tokens[i] = token{text[at[0]:at[1]], at[0], at[1]}
		if tokens[i].text == "**" {
			tokens[i].text = "^"
		}
	}
	return tokens, nil
}
