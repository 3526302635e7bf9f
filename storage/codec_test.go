package storage

import (
	"bytes"
	"errors"
	"os"
	"runtime"
	"testing"
)

func seed[T document](f *testing.F, value *T) {
	content, err := encode(value)
	must(f, err)
	f.Add(content)
}

// roundTrip checks that what decodes has one encoding, which decodes again.
func roundTrip[T document](t *testing.T, content []byte) {
	value, err := decode[T](content)
	if err != nil {
		return
	}
	once, err := encode(value)
	must(t, err)
	value, err = decode[T](once)
	must(t, err)
	if twice, err := encode(value); err != nil || !bytes.Equal(once, twice) {
		t.Errorf("%T changed on its way: %v", value, err)
	}
}

func FuzzDecode(f *testing.F) {
	tree := Tree{Controls: [][]float64{{1, 2}}, LevelSizes: []int{1, 2}}
	seed(f, &Run{Header: header("run"), Tree: tree, Polished: &Polished{}, Reduction: Reduction{Operators: []Operator{{}}}})
	seed(f, &Basis{Ranges: [][2]float64{{0, 1}}})
	seed(f, &envelope{Parts: []part{{Array: Values}}, Record: []byte("record")})
	seed(f, &indexNode{Entries: []entry{{Key: "key"}}})
	seed(f, &head{})
	f.Add([]byte("\x81\xa5parts\xdd\x7f\xff\xff\xff"))
	f.Add([]byte("\x81\xa6record\xc6\x7f\xff\xff\xff"))
	f.Add(append([]byte("\x81\xa1x"), bytes.Repeat([]byte{0x91}, 1000)...))
	f.Fuzz(func(t *testing.T, content []byte) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for _, check := range []func(*testing.T, []byte){
			roundTrip[Problem], roundTrip[Snapshots], roundTrip[Basis], roundTrip[Run], roundTrip[Checkpoint],
			roundTrip[envelope], roundTrip[indexNode], roundTrip[head],
		} {
			check(t, content)
		}
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 64<<20+5000*uint64(len(content)) {
			t.Errorf("%d bytes made it allocate %d", len(content), allocated)
		}
	})
}

// FuzzFile overwrites a stretch of a store.
func FuzzFile(f *testing.F) {
	s := seeded(f)
	putRun(f, s, "run", ramp(1, 300))
	whole := contentOf(f, s)
	for page := range uint(len(whole) / 4096) {
		f.Add(page*4096+10, []byte{0xff, 0xff, 0xff, 0xff, 0xff})
	}
	f.Fuzz(func(t *testing.T, at uint, patch []byte) {
		s, content := newStore(t), bytes.Clone(whole)
		copy(content[at%uint(len(content)):], patch)
		must(t, os.WriteFile(s.path, content, 0o600))
		report, err := s.Check(t.Context())
		if err == nil && len(report.Damage) == 0 {
			wantValues(t, s, "run", ramp(1, 300))
		} else if err != nil && !errors.Is(err, ErrFormat) {
			t.Error(err)
		}
	})
}
