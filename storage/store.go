// Package storage keeps results in one bbolt file. It is the only importer of bbolt
// and msgpack, and holds the file open only during a call.
package storage

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"runtime/debug"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/hjbdb/hjbdb/internal/usage"
)

var (
	// ErrNotFound tells of a result or an array that the store doesn't hold.
	ErrNotFound = usage.Errorf("not in the store")
	// ErrDamaged tells of a file that fails its checks.
	ErrDamaged = errors.New("the store is damaged; restore a copy, or choose another file with --db")
)

var metaBucket, formatKey = []byte("hjbdb"), []byte("format")

const formatVersion = "1"

// Options say how a lock is waited for.
type Options struct {
	// LockTimeout bounds the wait; 0 waits until the context ends.
	LockTimeout time.Duration
	// OnWait is called once when a wait begins.
	OnWait func()
}

// Store names a store file. It is safe for concurrent use.
type Store struct {
	path    string
	options Options
}

// New returns the store at path. The file is created by the first write.
func New(path string, o Options) *Store { return &Store{path, o} }

// Path returns the file's path.
func (s *Store) Path() string { return s.path }

// with runs f on the open file, and turns a fault in its mapping into an error.
func (s *Store) with(ctx context.Context, readOnly bool, f func(*bolt.DB) error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s: %w (%v)", s.path, ErrDamaged, cause)
		}
	}()
	for start, told := time.Now(), false; ctx.Err() == nil; told = true {
		db, err := bolt.Open(s.path, 0o666, &bolt.Options{ReadOnly: readOnly, Timeout: 200 * time.Millisecond})
		switch {
		case err == nil:
			defer func() { _ = db.Close() }() // commits are already on disk
			return f(db)
		case !errors.Is(err, bolterrors.ErrTimeout):
			return fmt.Errorf("can't open %s as a store (%w); choose another file with --db", s.path, err)
		case s.options.LockTimeout > 0 && time.Since(start) > s.options.LockTimeout:
			return fmt.Errorf("another process holds %s; try again, or raise --lock-timeout", s.path)
		case !told && s.options.OnWait != nil:
			s.options.OnWait()
		}
	}
	return ctx.Err()
}

// View calls f with a reader that is valid until f returns. A missing file is an empty store.
func (s *Store) View(ctx context.Context, f func(*Reader) error) error {
	if info, err := os.Stat(s.path); errors.Is(err, os.ErrNotExist) || err == nil && info.Size() == 0 {
		return f(&Reader{path: s.path})
	}
	return s.with(ctx, true, func(db *bolt.DB) error {
		return db.View(func(tx *bolt.Tx) error {
			if info, err := os.Stat(s.path); err != nil || info.Size() < tx.Size() {
				return fmt.Errorf("%s is cut short: %w", s.path, ErrDamaged)
			}
			if first, _ := tx.Cursor().First(); first == nil {
				return f(&Reader{path: s.path})
			}
			if meta := tx.Bucket(metaBucket); meta == nil || string(meta.Get(formatKey)) != formatVersion {
				return fmt.Errorf("%s is not an hjbdb store of format %s; upgrade hjbdb, or choose another file with --db", s.path, formatVersion)
			}
			return f(&Reader{s.path, tx})
		})
	})
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// seal appends the checksum of a value and its key.
func seal(key, value []byte) []byte {
	return binary.LittleEndian.AppendUint32(value, crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value))
}

func unseal(key, sealed []byte) ([]byte, bool) {
	n := len(sealed) - 4
	if n < 0 {
		return nil, false
	}
	return sealed[:n], binary.LittleEndian.Uint32(sealed[n:]) == crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, sealed[:n])
}
