package storage

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"
)

// An id hashes the inputs of a result, and these don't fix its content. Another processor
// rounds otherwise, and may then give a mode the other sign, or rotate modes whose singular
// values are close. A run's states are coordinates in one basis, and wrong in any other.
//
// So snapshots or a basis never change while something depends on them. Other content for
// the same id is stored as a variant, under an id of its own.

// edition tells one content of an id from another.
type edition struct {
	created time.Time
	digest  string // empty if the first release wrote the record
}

func (e *envelope) edition() edition { return edition{e.Created, e.Digest} }

func (e edition) matches(other edition) bool {
	if e.digest != "" && other.digest != "" {
		return e.digest == other.digest
	}
	return e.created.Equal(other.created)
}

// hasEditions tells whether other records depend on the exact arrays of this kind.
func (k Kind) hasEditions() bool { return k == KindSnapshots || k == KindBasis }

// variantID returns the id of one content of a result.
func variantID(id, digest string) string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte("variant "+id+" "+digest)))
}

// setDigest gives snapshots or a basis the digest of their arrays, unless they have it.
// It is two different CRCs of 32 bits, which processors compute faster than a disk writes.
func (in *incoming) setDigest() error {
	e := &in.envelope
	if e.Digest != "" || !e.Kind.hasEditions() {
		return nil
	}
	first := crc32.New(castagnoli)
	second := crc32.NewIEEE()
	for _, p := range e.Parts {
		fmt.Fprintln(first, p.Array, p.Level, p.Size)
	}
	buffer := make([]byte, min(e.Size, 4*chunkSize))
	for offset := int64(0); offset < e.Size; offset += int64(len(buffer)) {
		piece := buffer[:min(int64(len(buffer)), e.Size-offset)]
		if err := in.read(offset, [][]byte{piece}); err != nil {
			return err
		}
		_, _ = first.Write(piece) // a hash accepts all
		_, _ = second.Write(piece)
	}
	e.Digest = fmt.Sprintf("%08x%08x", first.Sum32(), second.Sum32())
	return nil
}

// differsFrom tells whether a stored record is known to have other content than one that
// arrives with its digest. One that is too damaged to tell is best replaced.
func (in *incoming) differsFrom(arriving *incoming) (bool, error) {
	err := in.setDigest()
	if errors.Is(err, ErrDamaged) {
		return false, nil
	}
	return in.envelope.Digest != arriving.envelope.Digest, err
}

func renamed(names map[string]string, id string) string {
	if name, ok := names[id]; ok {
		return name
	}
	return id
}

// becomeVariant gives a record the id of its own content.
func (in *incoming) becomeVariant() error {
	in.id = variantID(in.id, in.envelope.Digest)
	return in.rewrite(nil)
}

// relink replaces the ids that a record depends on by their new names.
func (in *incoming) relink(names map[string]string) error {
	needs := renamedAll(names, in.envelope.Needs)
	if slices.Equal(needs, in.envelope.Needs) {
		return nil
	}
	in.envelope.Needs = needs
	return in.rewrite(names)
}

func renamedAll(names map[string]string, ids []string) []string {
	ids = slices.Clone(ids)
	for i, id := range ids {
		ids[i] = renamed(names, id)
	}
	return ids
}

// rewrite writes in.id, and the new names of what it depends on, into the record itself.
func (in *incoming) rewrite(names map[string]string) error {
	e := &in.envelope
	switch e.Kind {
	case KindSnapshots:
		return amend(e, func(s *Snapshots) { s.ID = in.id })
	case KindBasis:
		return amend(e, func(b *Basis) {
			b.ID = in.id
			b.Sources = renamedAll(names, b.Sources)
		})
	case KindRun:
		return amend(e, func(r *Run) { r.Basis = renamed(names, r.Basis) })
	}
	return nil
}

// amend changes the record in an envelope.
func amend[T record](e *envelope, change func(*T)) error {
	value, err := decode[T](e.Record)
	if err != nil {
		return err
	}
	change(value)
	return setRecord(e, value)
}
