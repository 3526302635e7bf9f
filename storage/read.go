package storage

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

func (r *Reader) missing(what string) error {
	if r.file == nil {
		return fmt.Errorf("%s is %w %s, which is empty or does not exist; name another with --db", what, ErrNotFound, r.path)
	}
	return fmt.Errorf("%s is %w %s; see `hjbdb query list`", what, ErrNotFound, r.path)
}

// find returns the entry of the record with an id, which must be of the kind unless that is empty.
func (r *Reader) find(kind Kind, id string) (entry, error) {
	at, err := r.index.get(idPrefix + id)
	if err != nil {
		return entry{}, err
	}
	if at == nil || kind != "" && at.Kind != kind {
		return entry{}, r.missing(describe(kind, id))
	}
	return *at, nil
}

func describe(kind Kind, ref string) string {
	if kind == "" {
		kind = "result"
	}
	return fmt.Sprintf("%s %q", kind, ref)
}

func open[T record](r *Reader, at entry) (*T, *envelope, error) {
	e, err := r.envelope(at)
	if err != nil {
		return nil, nil, err
	}
	value, err := decode[T](e.Record)
	if err != nil {
		return nil, nil, r.damaged("the record of %v is unreadable (%v)", at.ref(), err)
	}
	return value, e, nil
}

func openID[T record](r *Reader, kind Kind, id string) (*T, *envelope, error) {
	at, err := r.find(kind, id)
	if err != nil {
		return nil, nil, err
	}
	return open[T](r, at)
}

// one returns a record that a caller asks for by its id, and holds it if the store is held.
func one[T record](r *Reader, kind Kind, id string) (*T, error) {
	id = r.hold.resolve(id)
	value, e, err := openID[T](r, kind, id)
	if err == nil {
		r.hold.read(id, e)
	}
	return value, err
}

// list returns the records of a kind, oldest first: of one problem, or of all if that is empty.
func list[T record](r *Reader, kind Kind, problem string) ([]*T, error) {
	entries, err := r.index.scan(idPrefix)
	if err != nil {
		return nil, err
	}
	var records []*T
	created := map[*T]time.Time{}
	for _, at := range entries {
		if at.Kind != kind || problem != "" && at.Target != problem {
			continue
		}
		value, e, err := open[T](r, at)
		if err != nil {
			return nil, err
		}
		records, created[value] = append(records, value), e.Created
	}
	slices.SortStableFunc(records, func(a, b *T) int { return created[a].Compare(created[b]) })
	return records, nil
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

// SnapshotSets lists the snapshot sets, oldest first.
func (r *Reader) SnapshotSets() ([]*Snapshots, error) { return list[Snapshots](r, KindSnapshots, "") }

// Bases lists the bases, oldest first.
func (r *Reader) Bases() ([]*Basis, error) { return list[Basis](r, KindBasis, "") }

// LatestBasis returns the basis of these dynamics that was last stored or touched.
func (r *Reader) LatestBasis(dynamics string) (*Basis, error) {
	entries, err := r.index.scan(idPrefix)
	if err != nil {
		return nil, err
	}
	entries = slices.DeleteFunc(entries, func(at entry) bool { return at.Kind != KindBasis })
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(b.Used, a.Used) })
	for _, at := range entries {
		basis, e, err := open[Basis](r, at)
		if err != nil {
			return nil, err
		}
		if basis.Dynamics == dynamics {
			r.hold.read(at.id(), e)
			return basis, nil
		}
	}
	return nil, r.missing("a basis of these dynamics")
}

// Runs lists the runs, oldest first.
func (r *Reader) Runs() ([]*Run, error) { return list[Run](r, KindRun, "") }

// RunsOf lists the runs of one problem, oldest first.
func (r *Reader) RunsOf(problemID string) ([]*Run, error) { return list[Run](r, KindRun, problemID) }

// Size returns the bytes that a record and its arrays take in the file, without bbolt's padding.
func (r *Reader) Size(id string) (int64, error) {
	at, err := r.find("", id)
	if err != nil {
		return 0, err
	}
	e, err := r.envelope(at)
	if err != nil {
		return 0, err
	}
	return e.Size + int64(len(e.Record)), nil
}
