package storage

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/vmihailenco/msgpack/v5"
	bolt "go.etcd.io/bbolt"

	"github.com/hjbdb/hjbdb/internal/usage"
)

type record interface {
	Problem | Snapshots | Basis | Run | Checkpoint
}

// Reader reads one consistent view of the store. What it returns stays valid after the view ends.
type Reader struct {
	path string
	tx   *bolt.Tx // nil for an empty store
}

type entry struct {
	envelope
	id   string
	home *bolt.Bucket
}

// scan returns the records whose ids start with the prefix, oldest first.
func (r *Reader) scan(prefix string) (found []entry, err error) {
	if r.tx == nil {
		return nil, nil
	}
	err = r.tx.ForEach(func(name []byte, home *bolt.Bucket) error {
		c := home.Cursor()
		for k, v := c.Seek([]byte(prefix)); k != nil && bytes.HasPrefix(k, []byte(prefix)); k, v = c.Next() {
			if v == nil || bytes.Equal(name, metaBucket) {
				continue
			}
			e := entry{id: string(k), home: home}
			if value, ok := unseal(k, v); !ok || msgpack.Unmarshal(value, &e.envelope) != nil {
				return fmt.Errorf("%s, record %q: %w", r.path, k, ErrDamaged)
			}
			found = append(found, e)
		}
		return nil
	})
	slices.SortFunc(found, func(a, b entry) int { return a.Created.Compare(b.Created) })
	return found, err
}

func (r *Reader) missing(what string) error {
	return fmt.Errorf("%s is %w %s; see `hjbdb query list`", what, ErrNotFound, r.path)
}

func (r *Reader) find(id string) (*envelope, *bolt.Bucket, error) {
	found, err := r.scan(id)
	if err != nil {
		return nil, nil, err
	}
	if len(found) == 0 || found[0].id != id {
		return nil, nil, r.missing(id)
	}
	return &found[0].envelope, found[0].home, nil
}

// Resolve returns the id of the result of a kind that "latest" or a unique prefix names.
func (r *Reader) Resolve(kind Kind, ref string) (string, error) {
	if id := r.named(kind, ref); id != "" {
		ref = id
	}
	prefix := strings.ToLower(ref)
	if ref == "latest" {
		prefix = ""
	}
	found, err := r.scan(prefix)
	found = slices.DeleteFunc(found, func(e entry) bool { return e.Kind != kind })
	switch {
	case err != nil:
		return "", err
	case len(found) == 0 || ref == "":
		return "", r.missing(fmt.Sprintf("%s %q", kind, ref))
	case len(found) > 1 && prefix != "":
		return "", usage.Errorf("%d ids start with %q; give more digits", len(found), ref)
	}
	return found[len(found)-1].id, nil
}

func list[T record](r *Reader, kind Kind, prefix string) ([]*T, error) {
	found, err := r.scan(prefix)
	var records []*T
	for _, e := range found {
		if e.Kind == kind && err == nil {
			records = append(records, new(T))
			err = msgpack.Unmarshal(e.Record, records[len(records)-1])
		}
	}
	return records, err
}

func one[T record](r *Reader, kind Kind, id string) (*T, error) {
	records, err := list[T](r, kind, id)
	if err != nil {
		return nil, err
	}
	if len(records) != 1 {
		return nil, r.missing(fmt.Sprintf("%s %q", kind, id))
	}
	return records[0], nil
}

// Problem returns a stored problem.
func (r *Reader) Problem(id string) (*Problem, error) { return one[Problem](r, KindProblem, id) }

// Snapshots returns a stored snapshot set.
func (r *Reader) Snapshots(id string) (*Snapshots, error) {
	return one[Snapshots](r, KindSnapshots, id)
}

// Basis returns a stored basis.
func (r *Reader) Basis(id string) (*Basis, error) { return one[Basis](r, KindBasis, id) }

// Run returns a stored run.
func (r *Reader) Run(id string) (*Run, error) { return one[Run](r, KindRun, id) }

// Problems lists the problems, oldest first.
func (r *Reader) Problems() ([]*Problem, error) { return list[Problem](r, KindProblem, "") }

// Bases lists the bases, oldest first.
func (r *Reader) Bases() ([]*Basis, error) { return list[Basis](r, KindBasis, "") }

// Runs lists the runs, oldest first.
func (r *Reader) Runs() ([]*Run, error) { return list[Run](r, KindRun, "") }

// SnapshotSets lists the snapshot sets, oldest first.
func (r *Reader) SnapshotSets() ([]*Snapshots, error) { return list[Snapshots](r, KindSnapshots, "") }

// RunsOf lists the runs of one problem, oldest first.
func (r *Reader) RunsOf(problemID string) ([]*Run, error) {
	runs, err := r.Runs()
	return slices.DeleteFunc(runs, func(run *Run) bool { return run.Problem != problemID }), err
}

func readArray[T element](r *Reader, id string, a Array, level, from, count int) ([]T, error) {
	e, home, err := r.find(id)
	if err != nil {
		return nil, err
	}
	part := partKey(a, level)
	length, ok := e.Lengths[part]
	if count < 0 {
		count = length - from
	}
	if !ok || from < 0 || count < 0 || count > length-from {
		return nil, r.missing(fmt.Sprintf("that part of %s, level %d,", a, level))
	}
	out, chunks, size := make([]T, count), home.Bucket([]byte(e.Chunks)), binary.Size(T(0))
	for left := out; len(left) > 0; {
		key, n := chunkKey(part, from/chunkLength), min(len(left), chunkLength-from%chunkLength)
		value, ok := unseal(key, chunks.Get(key))
		if !ok {
			return nil, fmt.Errorf("%s, %s of %s: %w", r.path, key, id, ErrDamaged)
		}
		if _, err := binary.Decode(value[from%chunkLength*size:], binary.LittleEndian, left[:n]); err != nil {
			return nil, err
		}
		left, from = left[n:], from+n
	}
	return out, nil
}

// Floats reads count elements of one level of an array, or with -1 all that are left. It reads only the chunks that hold them.
func (r *Reader) Floats(id string, a Array, level, from, count int) ([]float64, error) {
	return readArray[float64](r, id, a, level, from, count)
}

// Uint32s is Floats for node numbers.
func (r *Reader) Uint32s(id string, a Array, level, from, count int) ([]uint32, error) {
	return readArray[uint32](r, id, a, level, from, count)
}

// Uint16s is Floats for control choices.
func (r *Reader) Uint16s(id string, a Array, level, from, count int) ([]uint16, error) {
	return readArray[uint16](r, id, a, level, from, count)
}

// Bytes reads a whole array of bytes.
func (r *Reader) Bytes(id string, a Array) ([]byte, error) {
	return readArray[byte](r, id, a, 0, 0, -1)
}
