package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

const (
	sealSize   = 4
	maxNesting = 16
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the key too, so that one value cannot pass for another.
func checksum(key string, content []byte) uint32 {
	return crc32.Update(crc32.Checksum([]byte(key), castagnoli), castagnoli, content)
}

// seal appends the checksum to content.
func seal(key string, content []byte) (sealed []byte, sum uint32) {
	sum = checksum(key, content)
	return binary.LittleEndian.AppendUint32(content, sum), sum
}

// document is what the store encodes with msgpack.
type document interface {
	record | envelope | head | indexNode
}

func encode[T document](value *T) ([]byte, error) {
	var buffer bytes.Buffer
	encoder := msgpack.NewEncoder(&buffer)
	encoder.UseCompactInts(true)
	err := encoder.Encode(value)
	return buffer.Bytes(), err
}

// decode accepts any bytes. msgpack allocates what a length asks for, so each length is
// first shown to be backed by content.
func decode[T document](content []byte) (value *T, err error) {
	defer func() {
		if cause := recover(); cause != nil { // msgpack's reflection panics on some mismatched types
			value, err = nil, fmt.Errorf("msgpack: %v", cause)
		}
	}()
	if err := skim(msgpack.NewDecoder(bytes.NewReader(content)), 0); err != nil {
		return nil, err
	}
	value = new(T)
	if err := msgpack.Unmarshal(content, value); err != nil {
		return nil, err
	}
	return value, nil
}

// skim passes over one value. Unlike Decoder.Skip, it bounds the recursion.
func skim(d *msgpack.Decoder, depth int) error {
	code, err := d.PeekCode()
	var count int
	switch {
	case err != nil:
		return err
	case depth > maxNesting:
		return errors.New("values are nested too deeply")
	case msgpcode.IsFixedArray(code) || code == msgpcode.Array16 || code == msgpcode.Array32:
		count, err = d.DecodeArrayLen()
	case msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32:
		count, err = d.DecodeMapLen()
		count *= 2
	default:
		return d.Skip()
	}
	for ; count > 0 && err == nil; count-- {
		err = skim(d, depth+1)
	}
	return err
}
