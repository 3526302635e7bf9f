package export

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
)

// JSON writes the items as one object, an array as nested lists. A number that is not finite is null.
func JSON(w io.Writer, items []Item) error {
	opening := "{"
	for _, item := range items {
		if _, err := fmt.Fprintf(w, "%s\n%q: ", opening, item.Name); err != nil {
			return err
		}
		if err := writeJSONValue(w, item); err != nil {
			return err
		}
		opening = ","
	}
	_, err := io.WriteString(w, "\n}\n")
	return err
}

func writeJSONValue(w io.Writer, item Item) (err error) {
	var text []byte
	switch {
	case product(item.Shape) == 0:
		text = []byte("[]")
	case item.Read != nil:
		return item.pages(encodeTo(w, nestedEncoder(item.Shape)))
	case len(item.Shape) == 0:
		text, err = json.Marshal(item.Texts[0])
	default:
		text, err = json.Marshal(item.Texts)
	}
	if err == nil {
		_, err = w.Write(text)
	}
	return err
}

// nestedEncoder returns an encoder for the successive numbers of an array, which
// opens and closes a list wherever an axis begins and ends.
func nestedEncoder(shape []int) encoder {
	brackets := func(b []byte, bracket byte, position int) []byte {
		for _, extent := range slices.Backward(shape) {
			if position%extent != 0 {
				break
			}
			b, position = append(b, bracket), position/extent
		}
		return b
	}
	position := 0
	return func(b []byte, v float64) []byte {
		if position > 0 {
			b = append(b, ',')
		}
		b = brackets(b, '[', position)
		if math.IsNaN(v) || math.IsInf(v, 0) {
			b = append(b, "null"...)
		} else {
			b = decimal(b, v)
		}
		position++
		return brackets(b, ']', position)
	}
}
