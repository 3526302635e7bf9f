package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/cluster/slurm"
	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/storage"
)

// sharedFolder is how a sweep and its Slurm tasks hand each other files. Each file
// appears whole, by a rename, and no store is ever opened there: bbolt's locks and
// memory maps are unsafe on a network file system, so stores are copied in and out.
//
// A piece of work is named by its kind and a hash of its inputs, so a later call finds
// it again. Its files are that name with these extensions.
type sharedFolder string

const (
	orderFile   = ".order"   // what to compute
	jobFile     = ".job"     // the Slurm job that has it
	storeFile   = ".db"      // the result; also the extension of a seed
	receiptFile = ".receipt" // how it went; it is written last

	basisKind, runKind, seedKind = "basis-", "run-", "seed-"
)

// order tells a task what to compute.
type order struct {
	Problem string
	// Seeds name the stores that hold the problem and the basis or the snapshots.
	Seeds   []string
	Options json.RawMessage
	Scratch string
	// Then names further orders for the same task.
	Then []string
}

// receipt is a task's account of an order: the id of its result with the worker's report, or an error.
type receipt struct {
	ID     string
	Result json.RawMessage `json:",omitempty"`
	Error  string
}

func (f sharedFolder) path(name string) string { return filepath.Join(string(f), name) }

func writeNote[T order | receipt | slurm.Job](path string, note T) error {
	return atomicfile.Write(path, "", func(w io.Writer) error { return json.NewEncoder(w).Encode(note) })
}

func readNote[T order | receipt | slurm.Job](path string) (note T, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return note, err
	}
	if err := json.Unmarshal(text, &note); err != nil {
		return note, fmt.Errorf("%s is damaged (%w); delete it", path, err)
	}
	return note, nil
}

// job returns the job that the work was last given to, or the zero job.
func (f sharedFolder) job(name string) (slurm.Job, error) {
	job, err := readNote[slurm.Job](f.path(name + jobFile))
	if errors.Is(err, fs.ErrNotExist) {
		return job, nil
	}
	return job, err
}

// recordJob notes the job of a task, for each of its orders.
func (f sharedFolder) recordJob(task string, job slurm.Job) error {
	first, err := readNote[order](f.path(task + orderFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil // another call has collected its result already
	}
	for _, name := range append(first.Then, task) {
		err = errors.Join(err, writeNote(f.path(name+jobFile), job))
	}
	return err
}

// receipt returns the account of work whose job has ended, or why that work failed.
func (f sharedFolder) receipt(name string) (receipt, error) {
	r, err := readNote[receipt](f.path(name + receiptFile))
	if errors.Is(err, fs.ErrNotExist) {
		job, err := f.job(name)
		if err != nil {
			return r, err
		}
		return r, f.silentEnd(job)
	}
	if r.Error != "" {
		return r, errors.New(r.Error)
	}
	return r, err
}

// silentEnd explains a job that left no receipt, from its log. Slurm notes there why it stopped a job.
func (f sharedFolder) silentEnd(job slurm.Job) error {
	text, _ := os.ReadFile(f.path(job.Log)) // a job that never started has no log
	lines := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	if len(lines) == 0 {
		return fmt.Errorf("job %s left neither a result nor a log: it was cancelled, or its node can't write to %q; see `scontrol show job %[1]s`", job.ID, f)
	}
	// Slurm's own word counts first; a crash too gives its cause in its first line.
	cause := lines[max(0, slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, "error: ") }))]
	return fmt.Errorf("job %s ended without a result; if Slurm stopped it, raise --time or --memory; %q says: %s", job.ID, f.path(job.Log), cause)
}

// publish puts one result of a store, with all that it depends on, in the folder.
func (f sharedFolder) publish(ctx context.Context, name, scratch string, from *storage.Store, id string) error {
	return withScratchStore(scratch, func(local *storage.Store) error {
		if _, err := local.Merge(ctx, from, id); err != nil {
			return err
		}
		return copyFile(f.path(name+storeFile), local.Path())
	})
}

// fetch merges a published store into another.
func (f sharedFolder) fetch(ctx context.Context, name, scratch string, into *storage.Store) error {
	return withScratchStore(scratch, func(local *storage.Store) error {
		if err := copyFile(local.Path(), f.path(name+storeFile)); err != nil {
			return err
		}
		_, err := into.Merge(ctx, local)
		return err
	})
}

func (f sharedFolder) holds(file string) bool {
	_, err := os.Stat(f.path(file))
	return err == nil
}

// forget deletes all the files of a piece of work. What can't be deleted does no harm.
func (f sharedFolder) forget(name string) {
	if job, err := f.job(name); err == nil && job.Log != "" {
		_ = os.Remove(f.path(job.Log))
	}
	for _, extension := range []string{jobFile, receiptFile, storeFile, orderFile} {
		_ = os.Remove(f.path(name + extension))
	}
}

// withScratchStore lends an empty store in a new folder under scratch, or under the system's temporary folder.
func withScratchStore(scratch string, use func(*storage.Store) error) error {
	dir, err := os.MkdirTemp(scratch, "hjbdb-")
	if err != nil {
		return fmt.Errorf("no local scratch space: %w; name a folder with --scratch for the nodes, or TMPDIR for this machine", err)
	}
	defer func() { _ = os.RemoveAll(dir) }() // the work is done whether or not this succeeds
	return use(storage.New(filepath.Join(dir, "scratch.db"), storage.Options{}))
}

func copyFile(to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }() // it was only read
	return atomicfile.Write(to, from, func(w io.Writer) error {
		_, err := io.Copy(w, source)
		return err
	})
}
