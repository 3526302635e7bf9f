package export

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"
)

// NPZ writes the items as numpy.savez does. None needs pickle to be loaded, and
// archive/zip turns to zip64 where a size calls for it.
func NPZ(w io.Writer, items []Item) error {
	archive := zip.NewWriter(w)
	for _, item := range items {
		// With zip's earliest date, the same result always gives the same file.
		header := &zip.FileHeader{Name: item.Name + ".npy", Method: zip.Store, Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)}
		member, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if err := writeNPY(member, item); err != nil {
			return err
		}
	}
	return archive.Close()
}

func writeNPY(w io.Writer, item Item) error {
	if item.Read == nil {
		_, err := w.Write(npyTexts(item))
		return err
	}
	descr, encode := "<f8", littleFloat
	if item.Integer {
		descr, encode = "<i8", littleInt64
	}
	if _, err := w.Write(npyHeader(descr, item.Shape)); err != nil {
		return err
	}
	return item.pages(encodeTo(w, encode))
}

// npyHeader is of version 1.0, padded so that the data begin at a multiple of 64 bytes.
func npyHeader(descr string, shape []int) []byte {
	const magic = "\x93NUMPY\x01\x00"
	var extents strings.Builder
	for _, extent := range shape {
		fmt.Fprintf(&extents, "%d,", extent)
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, &extents)
	text += strings.Repeat(" ", 63-(len(magic)+2+len(text))%64) + "\n"
	return append(binary.LittleEndian.AppendUint16([]byte(magic), uint16(len(text))), text...)
}

// npyTexts holds each text in UTF-32, padded with zeros to the longest.
func npyTexts(item Item) []byte {
	longest := 1
	for _, text := range item.Texts {
		longest = max(longest, utf8.RuneCountInString(text))
	}
	file := npyHeader(fmt.Sprintf("<U%d", longest), item.Shape)
	for _, text := range item.Texts {
		for _, r := range text {
			file = binary.LittleEndian.AppendUint32(file, uint32(r))
		}
		file = append(file, make([]byte, 4*(longest-utf8.RuneCountInString(text)))...)
	}
	return file
}
