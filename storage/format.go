package storage

import (
	"fmt"
	"strconv"
)

// A file has the lowest format that all the records ever committed to it need. So an
// earlier release reads it for as long as it would read it rightly, and then refuses it.
const (
	firstFormat  = 1
	newestFormat = 2
)

// setRecord puts a record in an envelope, with the format that it needs.
func setRecord[T record](e *envelope, value *T) (err error) {
	e.Format = 0
	if format := formatOf(value); format > firstFormat {
		e.Format = format
	}
	e.Record, err = encode(value)
	return err
}

// laterFormat is implemented by the records that the first release might misread.
type laterFormat interface {
	// format returns the lowest format of a file that may hold the record.
	format() int
}

func formatOf[T record](value *T) int {
	if later, ok := any(value).(laterFormat); ok {
		return later.format()
	}
	return firstFormat
}

// headKeyOf returns the key of the head in a format. Each has its own: a release that
// finds its head takes an unknown format number for a flipped bit, not for a later format.
func headKeyOf(format int) string {
	if format == firstFormat {
		return headKey
	}
	return fmt.Sprintf("%s/%d", headKey, format)
}

// loadHead reads the file's format and the head of its index.
func (r *Reader) loadHead() error {
	stated, err := r.statedFormat()
	if err != nil {
		return err
	}
	var statedErr error
	for format := firstFormat; format <= newestFormat; format++ {
		h, err := load[head](r, "the head of the index", nil, metaBucket, headKeyOf(format))
		isStated := stated == strconv.Itoa(format)
		switch {
		case err != nil && isStated:
			statedErr = err
		case err != nil:
		case !isStated:
			return r.damaged("its format number is garbled")
		case h.Txid < r.file.Txid():
			return r.damaged("its index is older than its last transaction")
		default:
			r.format = format
			r.index.head = *h
			return nil
		}
	}
	switch {
	case statedErr != nil:
		return statedErr
	case stated == "":
		return r.foreign()
	}
	return &newerError{r.path, stated}
}

func (r *Reader) statedFormat() (string, error) {
	item, err := r.file.Find(metaBucket, formatKey)
	var format []byte
	if item != nil {
		format = make([]byte, min(item.Size, 16))
		err = r.file.Read(item.Offset, format)
	}
	if err != nil {
		return "", r.damaged("%v", err)
	}
	return string(format), nil
}

// newerError tells of a store that a later release wrote.
type newerError struct{ path, format string }

func (e *newerError) Unwrap() error { return ErrFormat }

func (e *newerError) Error() string {
	return fmt.Sprintf("%s is %v: it has format %q; upgrade hjbdb, or choose another file with --db", e.path, ErrFormat, e.format)
}

func (r *Reader) foreign() error {
	return fmt.Errorf("%s is %w, or is damaged past recognition; choose another file with --db", r.path, ErrFormat)
}
