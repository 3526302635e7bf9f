package storage

import (
	"context"
	"maps"
	"slices"
	"sync"
)

// Hold returns the same store for one computation, which calls release when it ends.
//
// Each result that is read by its id or stored through held stays in the store as it is
// until then: Remove refuses it, in any process, and other content for its id is stored
// beside it. A result that is stored through held is checked against the very snapshots
// or basis that were read for it. Holding a store that is already held changes nothing.
func (s *Store) Hold() (held *Store, release func()) {
	if s.hold != nil {
		return s, func() {}
	}
	copied := *s
	copied.hold = &hold{
		store:    s,
		name:     newName(),
		results:  map[string]heldResult{},
		variants: map[string]string{},
	}
	return &copied, copied.hold.end
}

// hold is what one computation has read and stored. Other processes learn the ids from
// its lease. All methods do nothing on a nil hold.
type hold struct {
	store *Store
	name  string

	mutex   sync.Mutex
	ended   bool
	lease   *lease
	results map[string]heldResult
	// variants has the ids that the computation's results got, where their own were taken.
	variants map[string]string
}

type heldResult struct {
	kind    Kind
	edition edition
}

// read holds a result that is being read, unless it is held already. The caller has a lock on the store.
func (h *hold) read(id string, e *envelope) {
	if h == nil {
		return
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if _, held := h.results[id]; !held {
		h.add(id, e)
	}
}

// stored holds a result that was computed for one id, and is being stored under that or
// another. The caller has the lock on the store.
func (h *hold) stored(computedFor, id string, e *envelope) {
	if h == nil {
		return
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	delete(h.variants, computedFor)
	if id != computedFor {
		h.variants[computedFor] = id
	}
	h.add(id, e)
}

func (h *hold) add(id string, e *envelope) {
	if h.ended || e.Kind == KindCheckpoint {
		return
	}
	h.results[id] = heldResult{e.Kind, e.edition()}
	// Where the folder takes no new file, the commit still notices what was removed.
	if h.lease == nil {
		h.lease, _ = h.store.lease(context.Background(), h.name) // it never waits
	}
	h.lease.claim(id)
}

// resolve returns the id under which the computation's own result for an id is stored.
func (h *hold) resolve(id string) string {
	if h == nil {
		return id
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return renamed(h.variants, id)
}

// bind makes a computed record depend on the content that the computation has used.
func (h *hold) bind(in *incoming) error {
	if h == nil {
		return nil
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if err := in.relink(h.variants); err != nil {
		return err
	}
	e := &in.envelope
	in.expected = map[string]edition{}
	for _, id := range slices.Sorted(maps.Keys(h.results)) {
		result := h.results[id]
		in.expected[id] = result.edition
		switch {
		case result.kind != KindBasis:
		case e.Kind == KindCheckpoint: // it does not name the basis that its states are coordinates in
			e.Needs = append(e.Needs, id)
		case slices.Contains(e.Needs, id):
			e.BasisDigest = result.edition.digest
		}
	}
	return nil
}

func (h *hold) end() {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.ended = true
	h.lease.end()
	h.lease = nil
}

// heldByOthers returns the ids that other running computations hold. The caller has the exclusive lock.
func (s *Store) heldByOthers(ctx context.Context) map[string]bool {
	live, _ := s.sweepLeases(ctx) // in a folder that can't be listed, the commits notice what was removed
	held := map[string]bool{}
	for name := range live {
		if s.hold != nil && name == s.hold.name {
			continue
		}
		for _, id := range s.claims(name) {
			held[id] = true
		}
	}
	return held
}
