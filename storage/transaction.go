package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"
)

// transaction gathers changes under the exclusive lock. It reads the index as changed so
// far, and envelopes and chunks as they were last committed.
type transaction struct {
	*Reader
	store *Store
	puts  []value
	// written has the envelopes among the puts, by id.
	written map[string]*envelope
	// neededFormat is the format that the file has after the commit.
	neededFormat int
	// garbage has the paths of the values and buckets that the index no longer leads to.
	garbage [][]string
}

// value is a sealed value, at a path of bucket names that ends in its key.
type value struct {
	path   []string
	sealed []byte
}

func (s *Store) begin(r *Reader) *transaction {
	r.hold = s.hold
	return &transaction{Reader: r, store: s, written: map[string]*envelope{}, neededFormat: r.format}
}

// currentEnvelope is Reader.envelope, but sees what the transaction has put.
func (tx *transaction) currentEnvelope(at entry) (*envelope, error) {
	if e := tx.written[at.id()]; e != nil {
		return e, nil
	}
	return tx.envelope(at)
}

// update commits the changes that plan makes. If there is no file, plan sees an empty
// store, and nothing is written.
func (s *Store) update(ctx context.Context, plan func(*transaction) error) error {
	if _, err := os.Stat(s.path); errors.Is(err, os.ErrNotExist) {
		return plan(s.begin(newReader(s.path)))
	}
	return s.create(ctx, plan)
}

// create is update for changes that need a file.
func (s *Store) create(ctx context.Context, plan func(*transaction) error) error {
	_, missing := os.Lstat(s.path)
	err := s.transact(ctx, plan)
	if err != nil && missing != nil {
		s.removeIfEmpty(ctx)
	}
	return err
}

func (s *Store) transact(ctx context.Context, plan func(*transaction) error) error {
	file, err := s.lock(ctx, os.O_RDWR|os.O_CREATE)
	if err != nil {
		return err
	}
	defer file.Release()
	r, err := s.openForWriting(ctx, file)
	if err != nil {
		return err
	}
	tx := s.begin(r)
	if err := plan(tx); err != nil {
		return err
	}
	return tx.commit(ctx, file)
}

// removeIfEmpty removes a file that a failed write has created, unless another has used it since.
func (s *Store) removeIfEmpty(ctx context.Context) {
	file, err := s.hasty(-1).lock(context.WithoutCancel(ctx), os.O_RDWR)
	if err != nil {
		return
	}
	defer file.Release()
	if r, err := openReader(s.path, file); err == nil && r.file == nil {
		_ = os.Remove(s.path) // else it stays as an empty store
	}
}

func (tx *transaction) put(content []byte, path ...string) (sum uint32) {
	sealed, sum := seal(path[len(path)-1], content)
	tx.puts = append(tx.puts, value{path, sealed})
	return sum
}

// putEnvelope writes an envelope and enters it in the index.
func (tx *transaction) putEnvelope(id string, e *envelope, used int64) error {
	content, err := encode(e)
	if err != nil {
		return err
	}
	if len(content) > maxDocumentSize {
		return fmt.Errorf("the record of %v takes %d bytes, and a store holds at most %d; use fewer steps or controls", Ref{e.Kind, id}, len(content), maxDocumentSize)
	}
	tx.written[id] = e
	tx.neededFormat = max(tx.neededFormat, e.Format)
	sum := tx.put(content, e.Problem, recordPrefix+id)
	return tx.enter(entry{Key: idPrefix + id, Target: e.Problem, Sum: sum, Kind: e.Kind, Used: used})
}

// enter puts a record's entry in the index. With Used 0 it becomes the latest of its kind,
// even if the clock was set back.
func (tx *transaction) enter(at entry) error {
	key := latestPrefix + string(at.Kind)
	last, err := tx.index.get(key)
	if err != nil {
		return err
	}
	last = cmp.Or(last, &entry{})
	if at.Used == 0 {
		at.Used = max(time.Now().UnixNano(), last.Used+1)
	}
	if at.Used > last.Used && at.Kind != KindCheckpoint {
		if err := tx.index.put(entry{Key: key, Target: at.id(), Used: at.Used}); err != nil {
			return err
		}
	}
	return tx.index.put(at)
}

// discardArrays gives up the space of a record's arrays. That of an unreadable one's is left to gc.
func (tx *transaction) discardArrays(at entry) {
	if e, err := tx.envelope(at); err == nil {
		tx.discardStream(e)
	}
}

func (tx *transaction) discardStream(e *envelope) {
	for segment := range e.segments() {
		tx.garbage = append(tx.garbage, e.segmentPath(segment))
	}
}

// drop removes records with their tags, and finds the latest among those that remain.
func (tx *transaction) drop(records []entry) error {
	dropped := map[string]bool{}
	for _, at := range records {
		dropped[at.id()] = true
		tx.discardArrays(at)
		tx.garbage = append(tx.garbage, []string{at.Target, recordPrefix + at.id()})
		if err := tx.index.delete(at.Key); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(records, func(at entry) bool { return at.Kind != KindCheckpoint }) {
		return nil // nothing points to a checkpoint
	}
	entries, err := tx.index.scan("")
	if err != nil {
		return err
	}
	newest := map[Kind]entry{}
	for _, e := range entries {
		if e.Kind == "" && dropped[e.Target] {
			err = errors.Join(err, tx.index.delete(e.Key))
		} else if e.Kind != "" && e.Used > newest[e.Kind].Used {
			newest[e.Kind] = e
		}
	}
	for _, at := range newest {
		err = errors.Join(err, tx.enter(at))
	}
	return err
}
