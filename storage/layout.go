package storage

import (
	"fmt"
	"time"
)

// The layout of the file, which docs/store.md describes. Apart from the format's, each
// key is unique in the file and sealed with its value, so that it can be recognised on
// a page that nothing leads to any more.
const (
	metaBucket = "hjbdb"
	formatKey  = "format"
	headKey    = "head"
	nodePrefix = "index/"

	homePrefix    = "home/"
	recordPrefix  = "record/"
	segmentPrefix = "segment/"
	chunkPrefix   = "chunk/"

	// A leaf holds two chunks, which with their keys just fill 128 pages.
	chunkSize = 1<<18 - 128
	// A segment is a bucket of chunks that one transaction writes and no other changes.
	segmentChunks = 48
	segmentSize   = segmentChunks * chunkSize
)

// Kind names a kind of record.
type Kind string

// The kinds of record. All but checkpoints are results.
const (
	KindProblem    Kind = "problem"
	KindSnapshots  Kind = "snapshots"
	KindBasis      Kind = "basis"
	KindRun        Kind = "run"
	KindCheckpoint Kind = "checkpoint"
)

// kinds has each kind after those that it may depend on.
var kinds = []Kind{KindProblem, KindSnapshots, KindBasis, KindRun, KindCheckpoint}

// Ref names a record.
type Ref struct {
	Kind Kind   `json:"kind"`
	ID   string `json:"id"`
}

// String returns the kind and the start of the id.
func (r Ref) String() string {
	if r.Kind == KindCheckpoint { // those of one result differ only at the end
		return fmt.Sprintf("%s %s", r.Kind, r.ID)
	}
	return fmt.Sprintf("%s %.12s", r.Kind, r.ID)
}

type record interface {
	Problem | Snapshots | Basis | Run | Checkpoint
}

// head begins the chain of checksums: it holds that of the index's root, each node of the
// index those of its children, and each leaf those of its envelopes. bbolt's meta page,
// which has a checksum of its own, holds Txid. So no stale page can pass for a current one.
type head struct {
	Txid  uint64 `msgpack:"txid"`
	Root  entry  `msgpack:"root"`
	Nodes int    `msgpack:"nodes"`
}

// envelope wraps a record with all that is needed to copy it or remove it.
type envelope struct {
	Kind    Kind      `msgpack:"kind"`
	Problem string    `msgpack:"problem"`
	Created time.Time `msgpack:"created"`
	// Needs are the ids of the results that it depends on, and Lost those among them
	// that were not there when it was salvaged, merged or committed.
	Needs []string `msgpack:"needs"`
	Lost  []string `msgpack:"lost"`
	// Stream names the chunks that hold its arrays, end to end: Size bytes in all.
	Stream string `msgpack:"stream"`
	Size   int64  `msgpack:"size"`
	Parts  []part `msgpack:"parts"`
	Record []byte `msgpack:"record"`
	// Digest identifies the arrays of snapshots or of a basis. The first release wrote none.
	Digest string `msgpack:"digest,omitempty"`
	// BasisDigest is the Digest of the basis that a run was computed on, if that is known.
	BasisDigest string `msgpack:"basis_digest,omitempty"`
	// Format is the format that a file needs to hold the record, or 0 for the first.
	Format int `msgpack:"format,omitempty"`

	// partsByPlace, unless nil, has the Parts.
	partsByPlace map[place]part
}

// part places one level of an array in the stream. Its fields are stored by position.
type part struct {
	_msgpack    struct{} `msgpack:",as_array"` //nolint:unused // read by msgpack
	Array       Array
	Level       int
	ElementSize int64
	Offset      int64
	Size        int64
}

func (e *envelope) segments() int64 { return (e.Size + segmentSize - 1) / segmentSize }

func (e *envelope) segmentPath(segment int64) []string {
	return []string{e.Problem, fmt.Sprintf("%s%s/%06d", segmentPrefix, e.Stream, segment)}
}

func (e *envelope) chunkPath(chunk int64) []string {
	return append(e.segmentPath(chunk/segmentChunks), fmt.Sprintf("%s%s/%08d", chunkPrefix, e.Stream, chunk))
}

func (e *envelope) chunkLength(chunk int64) int64 { return min(chunkSize, e.Size-chunk*chunkSize) }
