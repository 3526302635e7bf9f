package datafile

import (
	"encoding/binary"
	"math"
)

// numberType is how a binary file stores each number.
type numberType struct {
	kind  byte // as in NumPy: 'f' floating, 'i' signed, 'u' unsigned, 'b' boolean
	size  int  // 1, 2, 4 or 8 bytes
	order binary.ByteOrder
}

// decode converts all the whole numbers that raw has room for.
func (t numberType) decode(raw []byte) ([]float64, error) {
	if len(raw)/t.size > maxElements {
		return nil, errTooMany
	}
	values := make([]float64, len(raw)/t.size)
	for i := range values {
		values[i] = t.value(t.bits(raw[i*t.size:]))
	}
	return values, nil
}

func (t numberType) bits(raw []byte) uint64 {
	switch t.size {
	case 1:
		return uint64(raw[0])
	case 2:
		return uint64(t.order.Uint16(raw))
	case 4:
		return uint64(t.order.Uint32(raw))
	}
	return t.order.Uint64(raw)
}

func (t numberType) value(bits uint64) float64 {
	switch {
	case t.kind == 'b':
		return float64(min(bits, 1))
	case t.kind == 'u':
		return float64(bits)
	case t.kind == 'i':
		unused := 64 - 8*t.size
		return float64(int64(bits) << unused >> unused) // extends the sign
	case t.size == 2:
		return halfFloat(uint16(bits))
	case t.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// halfFloat decodes IEEE binary16: a sign, 5 bits of exponent with bias 15, and 10 of fraction.
func halfFloat(bits uint16) float64 {
	sign := 1 - 2*float64(bits>>15)
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return sign * math.Inf(1)
	}
	return math.NaN()
}
