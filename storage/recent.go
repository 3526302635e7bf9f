package storage

// manyParts is the number from which an envelope is worth indexing and keeping.
const manyParts = 256

// place names a part.
type place struct {
	array Array
	level int
}

// recentEnvelope is the last one with many parts whose arrays were read. It serves later views too: a caller who
// reads one level in each would else decode all the levels' parts every time. It is never changed.
type recentEnvelope struct {
	of       entry
	envelope *envelope
}

// indexedEnvelope is envelope for the reading of arrays, in a time that doesn't grow with their levels.
// A record that is stored again has another entry.
func (r *Reader) indexedEnvelope(at entry) (*envelope, error) {
	if recent := r.recent.Load(); recent != nil && recent.of == at {
		return recent.envelope, nil
	}
	e, err := r.envelope(at)
	if err != nil || len(e.Parts) < manyParts {
		return e, err
	}
	e.partsByPlace = make(map[place]part, len(e.Parts))
	for _, p := range e.Parts {
		e.partsByPlace[place{p.Array, p.Level}] = p
	}
	r.recent.Store(&recentEnvelope{at, e})
	return e, nil
}
