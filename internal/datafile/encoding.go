package datafile

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/hjbdb/hjbdb/internal/usage"
)

var errBinary = usage.Errorf("the file is not text; save it as plain text in UTF-8")

// Text is Decode and then Fold.
func Text(raw []byte) (string, error) {
	text, err := Decode(raw)
	return Fold(text), err
}

// Fold replaces look-alikes. Minus signs and dashes become "-", every kind of space but the
// tab becomes " ", full-width forms become ASCII, and invisible characters are dropped.
func Fold(text string) string { return strings.Map(plainRune, text) }

// Decode decodes a text file, however it was saved, to UTF-8 with LF line ends and no
// byte-order mark. Bytes that are not Unicode are taken as Windows-1252.
func Decode(raw []byte) (string, error) {
	if from := detectEncoding(raw); from != nil {
		var err error
		if raw, err = from.NewDecoder().Bytes(raw); err != nil {
			return "", errors.Join(errBinary, err)
		}
	}
	text := strings.TrimRight(string(raw), "\x1a") // DOS ends a file with Ctrl-Z
	if strings.ContainsFunc(text, func(r rune) bool { return r < '\a' }) {
		return "", errBinary
	}
	// A file whose line ends were translated twice has CR CR LF.
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\r\n", "\n"), "\r\n", "\n")
	return strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), "\r", "\n"), nil
}

// detectEncoding returns nil for UTF-8.
func detectEncoding(raw []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(raw, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(raw, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(raw, []byte("\xff\xfe")), bytes.HasPrefix(raw, []byte("\xfe\xff")):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	// Without a mark, UTF-16 shows in the zero half of each ASCII character.
	head := raw[:min(len(raw), 4096)]
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case len(raw)%2 == 0 && zeros[1] > len(head)/8 && zeros[1] > 4*zeros[0]:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case len(raw)%2 == 0 && zeros[0] > len(head)/8 && zeros[0] > 4*zeros[1]:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case utf8.Valid(raw):
		return nil
	case bytes.HasPrefix(raw, []byte("\xef\xbb\xbf")):
		return unicode.UTF8 // marked as UTF-8, so only the stray bytes are replaced
	}
	return charmap.Windows1252
}

// plainRune returns the ASCII character that r stands for, r itself, or -1 to drop it.
func plainRune(r rune) rune {
	switch {
	case r < utf8.RuneSelf:
		return r
	case r >= '\u2010' && r <= '\u2015', r == '\u2212', r == '\ufe63':
		return '-'
	case r >= '\uff01' && r <= '\uff5e': // the full-width forms of East Asian keyboards
		return r - '\uff01' + '!'
	case r >= '\u2000' && r <= '\u200a', r == '\u00a0', r == '\u202f', r == '\u205f', r == '\u3000':
		return ' '
	case r == '\u2028', r == '\u2029':
		return '\n'
	case r >= '\u200b' && r <= '\u200f', r >= '\u202a' && r <= '\u202e', r == '\u2060', r == '\ufeff':
		return -1 // zero-width spaces and joiners, direction marks, the byte-order mark
	}
	return r
}
