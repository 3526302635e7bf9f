package storage

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/storage/internal/filelock"
	"github.com/hjbdb/hjbdb/storage/internal/pagecheck"
)

// survey checks the file's structure and its index. If they are sound it returns an ordinary
// reader. Else it reports them, and returns one that reads values wherever they were found.
func (report *Report) survey(ctx context.Context, path string, locked *filelock.File) (*Reader, error) {
	r, openErr := openReader(path, locked)
	if _, newer := errors.AsType[*newerError](openErr); newer {
		return nil, openErr
	}
	if openErr == nil && r.file == nil {
		if locked.Info.Size() == 0 {
			report.Damage = []Finding{{Message: "it has 0 bytes; if it ever held results, they were cut off"}}
		}
		return r, nil
	}
	if openErr == nil {
		_, openErr = r.index.scan("")
	}
	rescue := newReader(path)
	rescue.file, _ = pagecheck.Open(locked, locked.Info.Size()) // its error is in openErr
	rescue.found = map[string][]pagecheck.Item{}
	var reached []pagecheck.Item
	var strays []error
	walk := rescue.file.Walk(ctx, func(buckets []string, item pagecheck.Item) {
		if rescue.remember(item) {
			reached = append(reached, item)
		}
		if home, isMark := strings.CutPrefix(item.Key, homePrefix); len(buckets) == 1 && isMark && home != buckets[0] {
			strays = append(strays, rescue.damaged("the bucket of problem %.12q has a wrong name or mark", home))
		}
	})
	if openErr == nil && len(walk.Faults)+len(strays) == 0 && r.reachesAll(reached) {
		return r, nil
	}
	walk.Scavenge(ctx, func(item pagecheck.Item) { rescue.remember(item) })
	if err := cmp.Or(ctx.Err(), rescue.recoverIndex(reached)); err != nil {
		return nil, err
	}
	if errors.Is(openErr, ErrFormat) {
		if rescue.index.Root.Target == "" {
			return nil, openErr // nothing in it looks like a store
		}
		openErr = rescue.damaged("it has lost the marks of a store")
	}
	for _, fault := range walk.Faults {
		strays = append(strays, rescue.damaged("%v", fault))
	}
	for _, err := range append([]error{openErr}, strays...) {
		if err := report.note(Ref{}, err); err != nil {
			return nil, err
		}
	}
	if len(report.Damage) == 0 {
		report.Damage = []Finding{{Message: "a key or the name of a bucket is garbled"}}
	}
	return rescue, nil
}

// reachesAll tells whether a search finds the mark of each problem, and each record and
// chunk where its own key says that it belongs.
func (r *Reader) reachesAll(reached []pagecheck.Item) bool {
	seen := map[string]bool{}
	for _, item := range reached {
		seen[item.Key] = true
	}
	entries, _ := r.records() // the index has been read whole
	for _, at := range entries {
		if _, err := r.unseal(nil, nil, []string{at.Target, homePrefix + at.Target}); err != nil {
			return false
		}
		e, err := r.envelope(at)
		for segment := int64(0); err == nil && segment < e.segments(); segment++ {
			path := e.chunkPath(segment * segmentChunks)
			if item, _ := r.file.Find(path...); item == nil {
				if seen[path[len(path)-1]] {
					return false
				}
				break
			}
		}
	}
	return true
}

// remember notes the place of a value, if its key is one of the store's.
func (r *Reader) remember(item pagecheck.Item) bool {
	for _, prefix := range []string{headKey, nodePrefix, recordPrefix, chunkPrefix} {
		if strings.HasPrefix(item.Key, prefix) {
			r.found[item.Key] = append(r.found[item.Key], item)
			return true
		}
	}
	return false
}

// recoverIndex takes the index below the newest head, if that is current and whole. Else it makes one.
func (r *Reader) recoverIndex(reached []pagecheck.Item) error {
	for format := firstFormat; format <= newestFormat; format++ {
		for _, item := range r.found[headKeyOf(format)] {
			h, _ := unsealAs[head](r, item, headKey)
			if h != nil && h.Txid > r.index.Txid {
				r.index.head = *h
			}
		}
	}
	if _, err := r.index.scan(""); err == nil && r.index.Txid >= max(r.file.Txid(), 1) {
		return nil
	}
	entries := map[string]entry{}
	for _, item := range reached { // nodes on other pages may be stale
		if n, _ := unsealAs[indexNode](r, item, nodePrefix); n != nil && n.Height == 0 {
			for _, e := range n.Entries {
				entries[e.Key] = e
			}
		}
	}
	r.addRecords(entries, reached)
	r.index = index{nodes: map[string]*indexNode{}}
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		if err := r.index.put(entries[key]); err != nil {
			return err
		}
	}
	return nil
}

// addRecords adds an entry for each envelope that was found and has none. Of several
// versions, one that the file's tree still leads to wins, and else the newest.
func (r *Reader) addRecords(entries map[string]entry, reached []pagecheck.Item) {
	add := func(item pagecheck.Item, overrides func(entry, *envelope) bool) {
		e, sum := unsealAs[envelope](r, item, recordPrefix)
		if e == nil {
			return
		}
		key := idPrefix + strings.TrimPrefix(item.Key, recordPrefix)
		if known, ok := entries[key]; !ok || overrides(known, e) {
			entries[key] = entry{Key: key, Target: e.Problem, Sum: sum, Kind: e.Kind, Used: e.Created.UnixNano()}
		}
	}
	for _, item := range reached {
		add(item, func(entry, *envelope) bool { return false })
	}
	settled := maps.Clone(entries)
	for _, items := range r.found {
		for _, item := range items {
			add(item, func(known entry, e *envelope) bool {
				_, fixed := settled[known.Key]
				return !fixed && e.Created.UnixNano() > known.Used
			})
		}
	}
}

// unsealAs decodes an item whose key has the prefix, or returns nil.
func unsealAs[T document](r *Reader, item pagecheck.Item, prefix string) (*T, uint32) {
	if !strings.HasPrefix(item.Key, prefix) {
		return nil, 0
	}
	content, sum, ok := r.unsealItem(nil, item)
	if !ok {
		return nil, 0
	}
	value, _ := decode[T](content) // nil tells enough
	return value, sum
}
