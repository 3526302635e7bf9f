package problem

import (
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/datafile"
)

// A problem file is read with its look-alike characters folded, so that a pasted dash is a minus sign.
// File names and the problem's label must stay as they are, and are looked up again in the text as written.

// writtenLines splits a text at all that folds to a line's end.
func writtenLines(text string) []string {
	return strings.Split(strings.NewReplacer("\u2028", "\n", "\u2029", "\n").Replace(text), "\n")
}

// spellings returns the different parts of a line that fold to the text.
func spellings(line, text string) []string {
	var folded strings.Builder
	var from, to []int // of the character that each folded byte came from
	for i, r := range line {
		size, _ := folded.WriteString(datafile.Fold(string(r)))
		for range size {
			from = append(from, i)
			to = append(to, i+len(string(r)))
		}
	}
	var found []string
	for at := 0; text != "" && len(found) < 2; at += len(text) {
		skip := strings.Index(folded.String()[at:], text)
		if skip < 0 {
			break
		}
		at += skip
		found = slices.Compact(append(found, line[from[at]:to[at+len(text)-1]]))
	}
	return found
}

// asWritten returns the text of an entry before it was folded.
func (r *fileReader) asWritten(e entry) string {
	text := r.text(e)
	if text == "" || e.Line > len(r.written) || r.written[e.Line-1] == datafile.Fold(r.written[e.Line-1]) {
		return text
	}
	for _, backslash := range []string{`\`, `\\`} {
		for _, quote := range []string{`"`, `'`, ""} {
			found := spellings(r.written[e.Line-1], quote+strings.ReplaceAll(text, `\`, backslash)+quote)
			if len(found) > 1 {
				r.fail(e, errors.New("its text looks like another on this line, but differs; give each a line of its own"))
			}
			if len(found) > 0 {
				inner := []rune(found[0])
				return strings.ReplaceAll(string(inner[len(quote):len(inner)-len(quote)]), backslash, `\`)
			}
		}
	}
	return text
}

// openData reads the data file of an entry. A file of the name as written comes before one of the folded name.
// The name of a column is folded, as the file's headings are.
func (r *fileReader) openData(e entry) (*datafile.Array, error) {
	written := strings.ReplaceAll(strings.TrimSpace(r.asWritten(e)), `\`, "/")
	refs := []string{written, strings.ReplaceAll(strings.TrimSpace(e.Text), `\`, "/")}
	if colon := strings.LastIndexByte(written, ':'); colon > strings.LastIndexByte(written, '/') {
		refs = slices.Insert(refs, 0, written[:colon]+datafile.Fold(written[colon:]))
	}
	var missing error
	for _, ref := range slices.Compact(refs) {
		read, err := r.open(ref)
		if !errors.Is(err, fs.ErrNotExist) {
			return read, err
		}
		if missing == nil {
			missing = err
		}
	}
	return nil, missing
}
