package storage

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"slices"
	"sync"
	"testing"
	"time"
)

const benchmarkFloats = 256 << 20 / 8

// addedMemory returns by how many MB the memory that Go holds rises while f runs.
func addedMemory(f func()) float64 {
	held := func() uint64 {
		samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		metrics.Read(samples)
		return samples[0].Value.Uint64() - samples[1].Value.Uint64()
	}
	base, done := held(), make(chan struct{})
	peak := base
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(2 * time.Millisecond):
				peak = max(peak, held())
			}
		}
	})
	f()
	close(done)
	watcher.Wait()
	return float64(peak-base) / 1e6
}

func seconds(f func()) float64 {
	start := time.Now()
	f()
	return time.Since(start).Seconds()
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// BenchmarkWrite stores 256 MiB, in turn with a write and fsync of a plain file.
func BenchmarkWrite(b *testing.B) {
	values := ramp(1, benchmarkFloats)
	var ratios, rates []float64
	var memory float64
	for b.Loop() {
		s := seeded(b)
		path := filepath.Join(filepath.Dir(s.path), "plain")
		plain := seconds(func() {
			file, err := os.Create(path)
			must(b, err)
			_, err = file.Write(bytesOf(values))
			must(b, err, file.Sync(), file.Close())
		})
		var stored float64
		memory = max(memory, addedMemory(func() { stored = seconds(func() { putRun(b, s, "run", values) }) }))
		ratios, rates = append(ratios, stored/plain), append(rates, 8e-6*benchmarkFloats/stored)
		must(b, os.Remove(path), os.Remove(s.path))
	}
	b.ReportMetric(median(ratios), "store/plain")
	b.ReportMetric(median(rates), "MB/s")
	b.ReportMetric(memory, "MB-added")
}

// BenchmarkRead reads 256 MiB from the system's cache, in turn with a copy of them in memory.
func BenchmarkRead(b *testing.B) {
	s, values := seeded(b), ramp(1, benchmarkFloats)
	putRun(b, s, "run", values)
	var ratios, rates []float64
	for b.Loop() {
		runtime.GC()
		copied := seconds(func() { runtime.KeepAlive(slices.Clone(values)) })
		runtime.GC()
		read := seconds(func() {
			get(b, s, func(r *Reader) ([]float64, error) { return r.Floats(idOf("run"), Values, 0, 0, -1) })
		})
		ratios, rates = append(ratios, read/copied), append(rates, 8e-6*benchmarkFloats/read)
	}
	b.ReportMetric(median(ratios), "read/copy")
	b.ReportMetric(median(rates), "MB/s")
}

// BenchmarkOneNode opens a store, finds the latest run, and reads its record and one value.
// With HJBDB_SLOW=1 it also does so in a file of 5 GB.
func BenchmarkOneNode(b *testing.B) {
	s, values := seeded(b), ramp(1, 1<<20)
	query := func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			get(b, s, func(r *Reader) ([]float64, error) {
				id, err := r.Resolve(KindRun, "latest")
				must(b, err)
				_, err = r.Run(id)
				must(b, err)
				return r.Floats(id, Values, 0, 654321, 1)
			})
		}
	}
	putRun(b, s, "run", values)
	b.Run("1 run", query)

	putManyRuns(b, s)
	putRun(b, s, "run", values)
	b.Run("10000 runs", query)

	if os.Getenv("HJBDB_SLOW") == "1" {
		var a Arrays
		a.AddFloats(Values, 0, slices.Repeat([][]float64{values}, 600)...)
		must(b, s.PutRun(b.Context(), &Run{Header: header("huge")}, &a))
		b.Run("10000 runs and 5 GB", query)
	}
}

// BenchmarkFirstWrite tags a run among 10000, in turn by a new Store, which first verifies
// the file's structure, and by one that has done so.
func BenchmarkFirstWrite(b *testing.B) {
	s := seeded(b)
	putManyRuns(b, s)
	var ratios, times []float64
	for b.Loop() {
		s = New(s.path, Options{})
		first := seconds(func() { must(b, s.Tag(b.Context(), "best", idOf("1"))) })
		later := seconds(func() { must(b, s.Tag(b.Context(), "best", idOf("2"))) })
		ratios = append(ratios, first/later)
		times = append(times, 1000*first)
	}
	b.ReportMetric(median(ratios), "first/later")
	b.ReportMetric(median(times), "ms")
}

func putManyRuns(b *testing.B, s *Store) {
	values := ramp(1, 500)
	var batch []*incoming
	for i := range 10000 {
		run := &Run{Header: header(fmt.Sprint(i)), Path: Path{Values: values[:20]}}
		in, err := newIncoming(KindRun, &run.Header, run, valuesOf(values))
		must(b, err)
		batch = append(batch, in)
	}
	must(b, s.write(b.Context(), batch...))
}
