package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
)

// Finding is something that a check found. Its Ref is zero if it concerns the file as a whole.
type Finding struct {
	Ref
	Message string `json:"message"`
}

// Report is the outcome of a check.
type Report struct {
	// Intact are the records whose checksums all hold, each after those that it may depend on.
	Intact []Ref
	// Damage is empty for a sound store.
	Damage []Finding
	// Notes tell of results that lack something which was lost before they came to this file.
	Notes []Finding
}

// Check verifies the file's structure, every checksum and every reference. Damage goes
// into the report; an error means that no check could be made.
func (s *Store) Check(ctx context.Context) (*Report, error) {
	return s.inspect(ctx, func([]*incoming, []entry) error { return nil })
}

// inspect checks the store, and calls use while the intact records can still be read.
func (s *Store) inspect(ctx context.Context, use func(intact []*incoming, tags []entry) error) (*Report, error) {
	if err := s.mustExist(); err != nil {
		return nil, err
	}
	file, err := s.lock(ctx, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer file.Release()
	report := &Report{}
	r, err := report.survey(ctx, s.path, file)
	if err != nil {
		return nil, err
	}
	src := r.source(ctx)
	if r.found == nil {
		src = s.source(ctx)
	}
	records, err := report.readRecords(r, src)
	if err != nil {
		return nil, err
	}
	tags, err := r.index.scan(tagPrefix)
	if err != nil {
		return nil, err
	}
	if r.found == nil {
		file.Release() // the structure is sound, so writers may go on between the reads of the arrays
	}
	intact, err := report.readArrays(records)
	if err != nil {
		return nil, err
	}
	return report, use(intact, tags)
}

// note adds damage to the report, and returns any other error.
func (report *Report) note(of Ref, err error) error {
	if damage, ok := errors.AsType[*damageError](err); ok {
		report.Damage = append(report.Damage, Finding{of, damage.cause})
		return nil
	}
	return err
}

// readRecords returns the records that can be decoded, and checks what they refer to.
func (report *Report) readRecords(r *Reader, src source) ([]*incoming, error) {
	entries, err := r.records()
	if err != nil {
		return nil, err
	}
	listed := map[string]bool{}
	for _, at := range entries {
		listed[at.id()] = true
	}
	var records []*incoming
	for _, at := range entries {
		in, err := r.prepare(at, src)
		if err != nil {
			if err := report.note(at.ref(), err); err != nil {
				return nil, err
			}
			continue
		}
		records = append(records, in)
		if at.Kind == KindRun {
			if misjoined, ok := errors.AsType[*misjoinedError](r.checkBasis(at)); ok {
				report.Damage = append(report.Damage, Finding{at.ref(), misjoined.finding()})
				in.misjoined = true
			}
		}
		for _, id := range in.envelope.Needs {
			switch {
			case listed[id]:
			case slices.Contains(in.envelope.Lost, id):
				report.Notes = append(report.Notes, Finding{at.ref(), fmt.Sprintf("it depends on %.12s, which a salvage could not save or a command removed; computing that again restores it", id)})
			default:
				report.Damage = append(report.Damage, Finding{at.ref(), fmt.Sprintf("it depends on %.12s, which is missing; compute that again, merge a store that has it, or remove this with `hjbdb rm`", id)})
			}
		}
	}
	return records, nil
}

// readArrays returns the records whose chunks are all intact.
func (report *Report) readArrays(records []*incoming) (intact []*incoming, err error) {
	v := new(verifier)
	for _, in := range records {
		ref := Ref{in.envelope.Kind, in.id}
		if err := v.verify(in); err == nil {
			intact, report.Intact = append(intact, in), append(report.Intact, ref)
		} else if err := report.note(ref, err); err != nil && !errors.Is(err, errChanged) {
			return nil, err
		}
	}
	return intact, nil
}
