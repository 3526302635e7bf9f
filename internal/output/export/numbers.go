package export

import (
	"encoding/binary"
	"io"
	"math"
	"slices"
	"strconv"
)

// encoder appends one number to a buffer.
type encoder func(buffer []byte, value float64) []byte

func littleFloat(b []byte, v float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
}

func bigFloat(b []byte, v float64) []byte {
	return binary.BigEndian.AppendUint64(b, math.Float64bits(v))
}

func littleInt64(b []byte, v float64) []byte {
	return binary.LittleEndian.AppendUint64(b, uint64(int64(v)))
}

func littleInt32(b []byte, v float64) []byte {
	return binary.LittleEndian.AppendUint32(b, uint32(int32(v)))
}

// decimal writes the fewest digits that give the same number back, and no exponent in a count.
func decimal(b []byte, v float64) []byte {
	if v == math.Trunc(v) && math.Abs(v) < 1e15 {
		return strconv.AppendFloat(b, v, 'f', -1, 64)
	}
	return strconv.AppendFloat(b, v, 'g', -1, 64)
}

// encodeTo returns a visitor of pages that writes their numbers to w.
func encodeTo(w io.Writer, encode encoder) func([]float64) error {
	var buffer []byte
	return func(page []float64) error {
		for part := range slices.Chunk(page, 1<<13) {
			buffer = buffer[:0]
			for _, value := range part {
				buffer = encode(buffer, value)
			}
			if _, err := w.Write(buffer); err != nil {
				return err
			}
		}
		return nil
	}
}
