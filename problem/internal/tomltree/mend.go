package tomltree

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

// maxNesting bounds the brackets that are open at once, and so the parser's recursion.
const maxNesting = 32

const doubleQuotes, singleQuotes = `"“”„`, `'‘’‚`

var bareWord = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^[\pL\pM\pN_.+\-\p{Pd}−]+`)
})

// mend turns what people type or paste into strict TOML, line for line. Outside strings and comments it
// straightens quotes, dashes and spaces, quotes Greek keys, and completes numbers such as .5 and 1.0D-3.
func mend(text string) ([]byte, error) {
	out := make([]byte, 0, len(text))
	for rest, depth := text, 0; rest != ""; {
		r, size := utf8.DecodeRuneInString(rest)
		mended := ""
		switch {
		case r == '#' || strings.HasPrefix(rest, "```"): // a code fence was copied along from a page
			comment, _, _ := strings.Cut(rest, "\n")
			size = len(comment)
		case strings.HasPrefix(rest, `"""`) || strings.HasPrefix(rest, `'''`):
			size = 3 + closing(rest[3:], rest[:3])
			mended = rest[:size]
		case strings.ContainsRune(doubleQuotes, r):
			mended, size = straighten(rest, doubleQuotes)
		case strings.ContainsRune(singleQuotes, r):
			mended, size = straighten(rest, singleQuotes)
		case r == '[' || r == '{':
			if depth++; depth > maxNesting {
				line := 1 + strings.Count(text[:len(text)-len(rest)], "\n")
				return nil, &Error{line, "brackets are nested more than " + strconv.Itoa(maxNesting) + " deep; close them"}
			}
			mended = rest[:size]
		case r == ']' || r == '}':
			depth, mended = max(0, depth-1), rest[:size]
		default:
			size = max(size, len(bareWord().FindString(rest)))
			mended = mendWord(strings.Map(formula.PlainRune, rest[:size]))
		}
		out, rest = append(out, mended...), rest[size:]
	}
	return out, nil
}

// closing returns the length of text up to and with the delimiter that ends a string, or all of it.
func closing(text, delimiter string) int {
	for i := 0; i < len(text); i++ {
		if text[i] == '\\' && delimiter[0] == '"' {
			i++
		} else if text[i] == delimiter[0] && strings.HasPrefix(text[i:], delimiter) {
			return i + len(delimiter)
		}
	}
	return len(text)
}

// straighten returns the one-line string that text starts with, in straight quotes, and its length in text.
// The first of the quotes is the straight one.
func straighten(text, quotes string) (mended string, size int) {
	straight := quotes[:1]
	_, opening := utf8.DecodeRuneInString(text)
	if text[:opening] == straight {
		// Curly quotes inside a proper string are its content.
		size = 1 + closing(text[1:], straight)
		if size > 1 && strings.HasSuffix(text[:size], straight) && !strings.Contains(text[:size], "\n") {
			return text[:size], size
		}
	}
	end := strings.IndexAny(text[opening:], quotes+"\n")
	if end < 0 || text[opening+end] == '\n' {
		return straight, opening
	}
	_, width := utf8.DecodeRuneInString(text[opening+end:])
	return straight + text[opening:opening+end] + straight, opening + end + width
}

func mendWord(word string) string {
	if v, err := formula.ParseNumber(word); err == nil {
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	parts := strings.Split(word, ".")
	for i, part := range parts {
		if strings.ContainsFunc(part, func(r rune) bool { return r > unicode.MaxASCII }) {
			parts[i] = `"` + part + `"`
		}
	}
	return strings.Join(parts, ".")
}
