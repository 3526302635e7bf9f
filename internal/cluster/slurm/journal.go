package slurm

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

// A journal is a file that describes one call of sbatch in its first line, and takes
// sbatch's output below. sbatch outlives an interrupted caller, and keeps the journal
// locked until it ends. So the ids of the jobs that Slurm accepts are never lost.
const journalPattern = "sbatch-*.journal"

// submission is the first line of a journal.
type submission struct {
	Tasks []string
	// Array tells that the tasks are one array, and not one plain job.
	Array bool
	// LogsByTask tells that a log is named after its task, and not after its job.
	LogsByTask bool
}

// Record is told the job of each task that Slurm has accepted.
type Record func(task string, job Job) error

func createJournal(folder string, s submission) (*os.File, error) {
	file, err := os.CreateTemp(folder, journalPattern)
	if err != nil {
		return nil, err
	}
	tryLock(file)
	if err := json.NewEncoder(file).Encode(s); err != nil {
		return nil, errors.Join(err, file.Close(), os.Remove(file.Name()))
	}
	return file, nil
}

// jobNumber matches sbatch's answer: the number, and the cluster if one was chosen.
var jobNumber = regexp.MustCompile(`(?m)^(\d+)(?:;(.*))?$`)

// readJournal records the jobs that a journal tells of, if any, and returns what sbatch has said.
func readJournal(file *os.File, record Record) (accepted bool, said string, err error) {
	text, err := io.ReadAll(io.NewSectionReader(file, 0, math.MaxInt64))
	if err != nil {
		return false, "", err
	}
	first, said, _ := strings.Cut(string(text), "\n")
	answers := jobNumber.FindAllStringSubmatch(said, -1)
	if answers == nil {
		return false, said, nil
	}
	var s submission
	if err := json.Unmarshal([]byte(first), &s); err != nil {
		return false, said, fmt.Errorf("%s is damaged (%w); delete it", file.Name(), err)
	}
	answer := answers[len(answers)-1]
	for i, task := range s.Tasks {
		job := Job{ID: answer[1], Cluster: answer[2]}
		if s.Array {
			job.ID = fmt.Sprintf("%s_%d", job.ID, i)
		}
		job.Log = logName(job.ID)
		if s.LogsByTask {
			job.Log = logName(task)
		}
		if err := record(task, job); err != nil {
			return true, said, err
		}
	}
	return true, said, nil
}

// Recover records the jobs of the submissions from a folder whose callers were interrupted
// or killed. It waits for an sbatch that is still running, after it has called onWait.
func Recover(ctx context.Context, folder string, record Record, onWait func()) error {
	entries, _ := os.ReadDir(folder) // there is no folder if nothing was ever submitted
	for _, entry := range entries {
		if isJournal, _ := filepath.Match(journalPattern, entry.Name()); !isJournal {
			continue
		}
		err := recoverJournal(ctx, filepath.Join(folder, entry.Name()), record, onWait)
		if err != nil && !errors.Is(err, os.ErrNotExist) { // else its own caller has finished with it
			return err
		}
	}
	return nil
}

func recoverJournal(ctx context.Context, path string, record Record, onWait func()) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // nothing was written
	if info, err := file.Stat(); err != nil || info.Size() == 0 {
		return err // its caller is just about to lock it
	}
	for round := 0; ; round++ {
		ended := tryLock(file)
		if _, err := os.Stat(path); err != nil {
			return err
		}
		accepted, _, err := readJournal(file, record)
		if err != nil {
			return err
		}
		if accepted || ended {
			return os.Remove(path)
		}
		if round == 0 {
			onWait()
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(100 * time.Millisecond):
		}
	}
}
