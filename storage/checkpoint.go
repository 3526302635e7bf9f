package storage

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
)

// Checkpoint holds the finished levels From to To of a tree that is still growing. It is
// never listed as a result, and goes when the result is stored.
type Checkpoint struct {
	Header `msgpack:",inline"`
	// Of is the id of the result that is being computed.
	Of   string `msgpack:"of"`
	From int    `msgpack:"from"`
	To   int    `msgpack:"to"`
	Tree Tree   `msgpack:"tree"`
}

// checkpointPrefix is how the ids of a result's checkpoints begin. They end in From, so
// that the index has them together and in order.
func checkpointPrefix(of string) string {
	sum := sha256.Sum256([]byte("checkpoint " + of))
	return fmt.Sprintf("%x", sum[:28])
}

// PutCheckpoint stores a checkpoint, in place of any with the same Of and From. It sets c.ID.
func (s *Store) PutCheckpoint(ctx context.Context, c *Checkpoint, a *Arrays) error {
	c.ID = fmt.Sprintf("%s%08x", checkpointPrefix(c.Of), c.From)
	return put(ctx, s, KindCheckpoint, &c.Header, c, a)
}

func (r *Reader) checkpointEntries(of string) ([]entry, error) {
	entries, err := r.index.scan(idPrefix + checkpointPrefix(of))
	return slices.DeleteFunc(entries, func(at entry) bool { return at.Kind != KindCheckpoint }), err
}

// Checkpoints lists the checkpoints of a result, ascending by From.
func (r *Reader) Checkpoints(of string) ([]*Checkpoint, error) {
	entries, err := r.checkpointEntries(of)
	if err != nil {
		return nil, err
	}
	var checkpoints []*Checkpoint
	for _, at := range entries {
		c, _, err := open[Checkpoint](r, at)
		if err != nil {
			return nil, err
		}
		checkpoints = append(checkpoints, c)
	}
	return checkpoints, nil
}

// DropCheckpoints removes the checkpoints of a result.
func (s *Store) DropCheckpoints(ctx context.Context, of string) error {
	return s.update(ctx, func(tx *transaction) error { return tx.dropCheckpoints(of) })
}

func (tx *transaction) dropCheckpoints(of string) error {
	entries, err := tx.checkpointEntries(of)
	if err != nil {
		return err
	}
	return tx.drop(entries)
}
