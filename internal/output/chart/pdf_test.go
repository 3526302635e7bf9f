package chart

import (
	"bytes"
	"compress/zlib"
	"io"
	"testing"
)

// pageOf returns the drawing operators of a PDF file with nothing but a title.
func pageOf(t *testing.T, title string) []byte {
	t.Helper()
	_, stream, _ := bytes.Cut(render(t, "a.pdf", &Figure{Title: title}), []byte("stream\n"))
	reader, err := zlib.NewReader(bytes.NewReader(stream))
	if err != nil {
		t.Fatal(err)
	}
	operators, err := io.ReadAll(reader)
	if err != nil {
		t.Fatal(err)
	}
	return operators
}

func TestGreekLettersHaveTheirOwnOutlinesInPDF(t *testing.T) {
	// An outline starts with a move: theta has two holes, sigma one and omega none.
	moves := func(title string) int { return bytes.Count(pageOf(t, title), []byte(" m\n")) }
	for letter, want := range map[string]int{"θ": 3, "σ": 2, "ω": 1} {
		if got := moves(letter) - moves(" "); got != want {
			t.Errorf("%s has %d outlines, want %d", letter, got, want)
		}
	}
}
