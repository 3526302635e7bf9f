package datafile

import (
	"errors"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/hjbdb/hjbdb/internal/usage"
)

func TestTextInEveryEncoding(t *testing.T) {
	for i, from := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		raw, err := from.NewEncoder().Bytes([]byte("µ\u00a0= \u20131\r\nété\rend\n"))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := Text(raw); err != nil || got != "µ = -1\nété\nend\n" {
			t.Errorf("encoding %d: %q, %v", i, got, err)
		}
	}
}

func TestTextOfPastedCharacters(t *testing.T) {
	if got, err := Text([]byte("\u03bd\u2009=\u202f\u22121\u200be\u20113\ufeff\t\r\r\n\x1a")); err != nil || got != "ν = -1e-3\t\n" {
		t.Errorf("%q, %v", got, err)
	}
	if _, err := Text([]byte("\x7fELF\x02\x01\x01\x00\x00\x00")); !errors.Is(err, usage.Err) {
		t.Errorf("a program gave %v", err)
	}
}
