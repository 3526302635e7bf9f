package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strconv"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/hjbdb/hjbdb/storage/internal/filelock"
	"github.com/hjbdb/hjbdb/storage/internal/pagecheck"
)

// commit hands the changes to bbolt. The pages that it will follow are known to be sound.
func (tx *transaction) commit(ctx context.Context, file *filelock.File) error {
	err := tx.index.flush(&tx.index.Root, func(key string, content []byte) uint32 { return tx.put(content, metaBucket, key) })
	if err != nil || len(tx.puts)+len(tx.garbage) == 0 && tx.file != nil {
		return err
	}
	if tx.file == nil {
		// bbolt initialises only an empty file, and a killed process may have begun that.
		if err := file.Truncate(0); err != nil {
			return tx.unwritable(err)
		}
		filelock.SyncName(tx.path)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return tx.write(file)
}

// writeError tells of a transaction that the system refused.
type writeError struct {
	path  string
	cause error
}

func (e *writeError) Unwrap() error { return e.cause }

func (e *writeError) Error() string {
	return fmt.Sprintf("can't write to %s (%v); its results are unharmed. If the disk is full, make room, or choose another file with --db", e.path, e.cause)
}

func (tx *transaction) unwritable(err error) error {
	if inner, ok := errors.AsType[*os.PathError](err); ok {
		err = inner.Err
	}
	return &writeError{tx.path, err}
}

// write runs bbolt's transaction, and closes the file.
func (tx *transaction) write(file *filelock.File) (err error) {
	// Only a program that ignores the lock could still make bbolt fault or panic.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = tx.damaged("%v", cause)
		}
	}()
	db, err := bolt.Open(tx.path, 0, &bolt.Options{
		OpenFile:        func(string, int, os.FileMode) (*os.File, error) { return file.File, nil },
		Timeout:         time.Second,
		PageSize:        pagecheck.Size,
		InitialMmapSize: tx.mapSize(),
		NoStatistics:    true,
		NoGrowSync:      true, // writing the pages extends the file, and the commit syncs its length too
	})
	if err != nil {
		return tx.unwritable(err)
	}
	defer func() { _ = db.Close() }() // a commit is on disk already
	err = db.Update(tx.apply)
	tidy(file, err == nil)
	if err != nil {
		return tx.unwritable(err)
	}
	if info, err := file.Stat(); err == nil {
		tx.store.history.noteSound(info)
	}
	return nil
}

// mapSize leaves room for the changes: if bbolt has to map the file again, it copies them all.
func (tx *transaction) mapSize() (size int) {
	if tx.file != nil {
		size = int(tx.file.Used())
	}
	for _, v := range tx.puts {
		size += len(v.sealed) + pagecheck.Size
	}
	return size + 1<<18
}

// tidy speeds up the next write after a commit, and gives back the space that a failed one took.
// The store is sound without either.
func tidy(file *filelock.File, committed bool) {
	info, err := file.Stat()
	if err != nil {
		return
	}
	now, err := pagecheck.Open(file, info.Size())
	if err == nil && committed {
		_ = now.Vouch(file)
	} else if err == nil {
		_ = file.Truncate(now.Used())
	}
}

func (tx *transaction) apply(b *bolt.Tx) error {
	for _, path := range tx.garbage {
		if err := deletePath(b, path[0], []byte(path[1])); err != nil {
			return err
		}
	}
	tx.index.Txid = uint64(b.ID())
	content, err := encode(&tx.index.head)
	if err != nil {
		return err
	}
	tx.put(content, metaBucket, headKeyOf(tx.neededFormat))
	for _, v := range tx.puts {
		if err := putPath(b, v); err != nil {
			return err
		}
	}
	return tx.stateFormat(b.Bucket([]byte(metaBucket)))
}

// stateFormat writes the format of a new file, or of one that now needs a later format.
func (tx *transaction) stateFormat(meta *bolt.Bucket) error {
	if tx.neededFormat != tx.format {
		if err := meta.Delete([]byte(headKeyOf(tx.format))); err != nil {
			return err
		}
	} else if tx.file != nil {
		return nil
	}
	return meta.Put([]byte(formatKey), []byte(strconv.Itoa(tx.neededFormat)))
}

func putPath(b *bolt.Tx, v value) error {
	bucket, err := topBucket(b, v.path[0])
	if err == nil && len(v.path) == 3 {
		bucket, err = bucket.CreateBucketIfNotExists([]byte(v.path[1]))
	}
	if err != nil {
		return err
	}
	return bucket.Put([]byte(v.path[len(v.path)-1]), v.sealed)
}

// topBucket returns a top-level bucket. A problem's new bucket gets its mark.
func topBucket(b *bolt.Tx, name string) (*bolt.Bucket, error) {
	if bucket := b.Bucket([]byte(name)); bucket != nil {
		return bucket, nil
	}
	bucket, err := b.CreateBucket([]byte(name))
	if err != nil || name == metaBucket {
		return bucket, err
	}
	mark, _ := seal(homePrefix+name, nil)
	return bucket, bucket.Put([]byte(homePrefix+name), mark)
}

// deletePath deletes a record or a segment, and the problem's bucket if only its mark is left.
func deletePath(b *bolt.Tx, problem string, key []byte) (err error) {
	home := b.Bucket([]byte(problem))
	if home == nil {
		return nil
	}
	if home.Bucket(key) != nil {
		err = home.DeleteBucket(key)
	} else {
		err = home.Delete(key)
	}
	cursor := home.Cursor()
	cursor.First()
	if second, _ := cursor.Next(); second == nil {
		return errors.Join(err, b.DeleteBucket([]byte(problem)))
	}
	return err
}
