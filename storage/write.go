package storage

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/vmihailenco/msgpack/v5"
	bolt "go.etcd.io/bbolt"
)

// Array names one of a result's arrays.
type Array string

// The arrays. Each has one part for each level.
const (
	Archive   Array = "archive"
	States    Array = "states"
	Links     Array = "links"
	Origins   Array = "origins"
	Values    Array = "values"
	Policy    Array = "policy"
	Modes     Array = "modes"
	DEIMModes Array = "deim-modes"
	Operators Array = "operators"
	Costs     Array = "costs"
	Spent     Array = "spent"
)

// Kind names a kind of result.
type Kind string

// The kinds of result.
const (
	KindProblem    Kind = "problem"
	KindSnapshots  Kind = "snapshots"
	KindBasis      Kind = "basis"
	KindRun        Kind = "run"
	KindCheckpoint Kind = "checkpoint"
)

const chunkLength, transactionBytes = 1 << 15, 32 << 20

type element interface {
	byte | uint16 | uint32 | float64
}

// envelope is a stored record, with the bucket of its chunks and the lengths of its arrays.
type envelope struct {
	Kind    Kind           `msgpack:"kind"`
	Created time.Time      `msgpack:"created"`
	Chunks  string         `msgpack:"chunks"`
	Lengths map[string]int `msgpack:"lengths"`
	Record  []byte         `msgpack:"record"`
}

func partKey(a Array, level int) string      { return fmt.Sprintf("%s/%08d", a, level) }
func chunkKey(part string, chunk int) []byte { return fmt.Appendf(nil, "%s/%08d", part, chunk) }

// Arrays collects a result's arrays without copying them. The zero value is ready.
type Arrays struct {
	lengths map[string]int
	chunks  []func() (key, value []byte)
	bytes   int64
}

func addArray[T element](a *Arrays, name Array, level int, parts [][]T) {
	part, length := partKey(name, level), 0
	var pieces [][][]T
	for _, p := range parts {
		for a.bytes += int64(binary.Size(p)); len(p) > 0; {
			if length%chunkLength == 0 {
				pieces = append(pieces, nil)
			}
			n := min(len(p), chunkLength-length%chunkLength)
			pieces[len(pieces)-1], p, length = append(pieces[len(pieces)-1], p[:n]), p[n:], length+n
		}
	}
	for i, chunk := range pieces {
		a.chunks = append(a.chunks, func() (key, value []byte) {
			value = make([]byte, 0, 4+binary.Size(chunk[0][:1])*min(chunkLength, length-i*chunkLength))
			for _, piece := range chunk {
				value, _ = binary.Append(value, binary.LittleEndian, piece) // fails only for types without a fixed size
			}
			return chunkKey(part, i), seal(chunkKey(part, i), value)
		})
	}
	if a.lengths == nil {
		a.lengths = map[string]int{}
	}
	a.lengths[part] = length
}

// AddFloats adds one level of an array, given in consecutive parts.
func (a *Arrays) AddFloats(name Array, level int, parts ...[]float64) {
	addArray(a, name, level, parts)
}

// AddUint32s is AddFloats for node numbers.
func (a *Arrays) AddUint32s(name Array, level int, parts ...[]uint32) {
	addArray(a, name, level, parts)
}

// AddUint16s is AddFloats for control choices.
func (a *Arrays) AddUint16s(name Array, level int, parts ...[]uint16) {
	addArray(a, name, level, parts)
}

// PutProblem stores a problem, unless it is stored.
func (s *Store) PutProblem(ctx context.Context, p *Problem, archive []byte) error {
	if err := s.View(ctx, func(r *Reader) error { _, err := r.Problem(p.ID); return err }); !errors.Is(err, ErrNotFound) {
		return err
	}
	var a Arrays
	addArray(&a, Archive, 0, [][]byte{archive})
	return put(ctx, s, KindProblem, &p.Header, p, &a)
}

// PutSnapshots stores snapshots, in place of any with the same id.
func (s *Store) PutSnapshots(ctx context.Context, r *Snapshots, a *Arrays) error {
	return put(ctx, s, KindSnapshots, &r.Header, r, a)
}

// PutBasis stores a basis, in place of any with the same id.
func (s *Store) PutBasis(ctx context.Context, r *Basis, a *Arrays) error {
	return put(ctx, s, KindBasis, &r.Header, r, a)
}

// PutRun stores a run, in place of any with the same id.
func (s *Store) PutRun(ctx context.Context, r *Run, a *Arrays) error {
	return put(ctx, s, KindRun, &r.Header, r, a)
}

// put writes the chunks to a new bucket, over several transactions. The last one writes the record that points to it.
func put[T record](ctx context.Context, s *Store, kind Kind, h *Header, value *T, a *Arrays) error {
	if h.Bytes = a.bytes; h.Created.IsZero() {
		h.Created = time.Now()
	}
	inner, err := msgpack.Marshal(value)
	if err != nil {
		return err
	}
	e := envelope{kind, h.Created, "chunks-" + rand.Text(), a.lengths, inner}
	outer, err := msgpack.Marshal(e)
	if err != nil {
		return err
	}
	// A writable open would fault on a truncated file, and change a foreign one.
	if err := s.View(ctx, func(*Reader) error { return nil }); err != nil {
		return err
	}
	for left, done := slices.Clone(a.chunks), false; !done && err == nil; {
		err = s.with(ctx, false, func(db *bolt.DB) error {
			return db.Update(func(tx *bolt.Tx) error {
				meta, err1 := tx.CreateBucketIfNotExists(metaBucket)
				home, err2 := tx.CreateBucketIfNotExists([]byte(h.Problem))
				if err := errors.Join(err1, err2); err != nil {
					return err
				}
				chunks, err := home.CreateBucketIfNotExists([]byte(e.Chunks))
				for written := 0; err == nil && len(left) > 0 && written < transactionBytes; left = left[1:] {
					key, value := left[0]()
					written, err = written+len(value), chunks.Put(key, value)
				}
				if err = errors.Join(err, meta.Put(formatKey, []byte(formatVersion))); err != nil || len(left) > 0 {
					return err
				}
				if old, _, err := (&Reader{s.path, tx}).find(h.ID); err == nil {
					if err := home.DeleteBucket([]byte(old.Chunks)); err != nil {
						return err
					}
				}
				if err := (&Reader{s.path, tx}).dropCheckpoints(h.ID); err != nil {
					return err
				}
				if err := meta.Put([]byte("latest/"+kind), []byte(h.ID)); err != nil {
					return err
				}
				done = true
				return home.Put([]byte(h.ID), seal([]byte(h.ID), outer))
			})
		})
	}
	return err
}
