package storage

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/vmihailenco/msgpack/v5"
	bolt "go.etcd.io/bbolt"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// Checkpoint holds the finished levels From to To of a tree that is still growing.
type Checkpoint struct {
	Header `msgpack:",inline"`
	// Of is the id of the result that is being computed.
	Of   string `msgpack:"of"`
	From int    `msgpack:"from"`
	To   int    `msgpack:"to"`
	Tree Tree   `msgpack:"tree"`
}

// PutCheckpoint stores a checkpoint, in place of any with the same Of and From. It sets c.ID.
func (s *Store) PutCheckpoint(ctx context.Context, c *Checkpoint, a *Arrays) error {
	c.ID = fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, "checkpoint ", c.Of, " ", c.From)))
	return put(ctx, s, KindCheckpoint, &c.Header, c, a)
}

// Checkpoints lists the checkpoints of a result, ascending by From.
func (r *Reader) Checkpoints(of string) ([]*Checkpoint, error) {
	all, err := list[Checkpoint](r, KindCheckpoint, "")
	all = slices.DeleteFunc(all, func(c *Checkpoint) bool { return c.Of != of })
	slices.SortFunc(all, func(a, b *Checkpoint) int { return cmp.Compare(a.From, b.From) })
	return all, err
}

// DropCheckpoints removes the checkpoints of a result.
func (s *Store) DropCheckpoints(ctx context.Context, of string) error {
	return s.amend(ctx, func(r *Reader) error { return r.dropCheckpoints(of) })
}

func (r *Reader) dropCheckpoints(of string) error {
	all, err := r.Checkpoints(of)
	for _, c := range all {
		e, home, err := r.find(c.ID)
		if err != nil {
			return err
		}
		if err := errors.Join(home.DeleteBucket([]byte(e.Chunks)), home.Delete([]byte(c.ID))); err != nil {
			return err
		}
	}
	return err
}

func (s *Store) amend(ctx context.Context, f func(*Reader) error) error {
	empty := false
	err := s.View(ctx, func(r *Reader) error {
		if empty = r.tx == nil; empty {
			return f(r)
		}
		return nil
	})
	if err != nil || empty {
		return err
	}
	return s.with(ctx, false, func(db *bolt.DB) error {
		return db.Update(func(tx *bolt.Tx) error { return f(&Reader{s.path, tx}) })
	})
}

// AmendRun rewrites a run's record and keeps its arrays.
func (s *Store) AmendRun(ctx context.Context, id string, change func(*Run)) error {
	return s.amend(ctx, func(r *Reader) error {
		run, err := r.Run(id)
		if err != nil {
			return err
		}
		e, home, err := r.find(id)
		if err != nil {
			return err
		}
		change(run)
		if e.Record, err = msgpack.Marshal(run); err != nil {
			return err
		}
		outer, err := msgpack.Marshal(e)
		if err != nil {
			return err
		}
		return home.Put([]byte(id), seal([]byte(id), outer))
	})
}

// CheckTag returns an error if name can't be a tag.
func CheckTag(name string) error {
	if !regexp.MustCompile(`^[\pL\pN_][\pL\pN_.+=-]{0,63}$`).MatchString(name) || name == "latest" {
		return usage.Errorf("%q can't be a tag; use up to 64 letters, digits and _ . + = -", name)
	}
	return nil
}

// Tag gives the result with this id a name. A name that is in use moves to it.
func (s *Store) Tag(ctx context.Context, name, id string) error {
	if err := CheckTag(name); err != nil {
		return err
	}
	return s.point(ctx, "tag/"+name, id)
}

// Touch makes a result the one that "latest" names, if the file can be written at once.
func (s *Store) Touch(ctx context.Context, kind Kind, id string) error {
	_ = New(s.path, Options{LockTimeout: time.Nanosecond}).point(ctx, "latest/"+string(kind), id)
	return ctx.Err()
}

func (s *Store) point(ctx context.Context, key, id string) error {
	return s.amend(ctx, func(r *Reader) error {
		if _, _, err := r.find(id); err != nil {
			return err
		}
		return r.tx.Bucket(metaBucket).Put([]byte(key), []byte(id))
	})
}

func (r *Reader) named(kind Kind, ref string) string {
	if r.tx == nil {
		return ""
	}
	key := "tag/" + ref
	if ref == "latest" {
		key = "latest/" + string(kind)
	}
	return string(r.tx.Bucket(metaBucket).Get([]byte(key)))
}
