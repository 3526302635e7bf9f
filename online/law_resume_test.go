package online_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/storage"
)

// oscillator is nonlinear enough that its law takes several rounds of samples.
const oscillator = `
horizon = 1
controls.u = [-2, 2]
states.y = { initial = 0.5, rate = "v" }
states.v = { initial = 1, rate = "0.5*(1 - y^2)*v - y + u" }
cost = { running = "y^2 + v^2 + u^2/4", final = "y^2 + v^2" }
`

// An interrupted solve writes nothing on its way out, so it leaves what a killed one would.
func TestAnInterruptedLawResumesFromItsSamples(t *testing.T) {
	store, p := openCase(t, oscillator)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := online.Options{Accuracy: 1e-3, Spreads: []string{"y=2", "v=2"}}
	o.CheckpointInterval = time.Nanosecond
	var excesses []float64 // the worst of each round
	o.Progress = func(stage string, _, _, _ int, _ int64) {
		var excess float64
		if _, err := fmt.Sscanf(stage, "law: worst excess %g,", &excess); err == nil {
			excesses = append(excesses, excess)
		}
		if len(excesses) == 2 {
			cancel()
		}
	}
	if _, err := online.Solve(ctx, store, p, o); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v after the rounds %v", err, excesses)
	}
	interrupted := len(excesses)

	// The finished solve will drop the checkpoint, so a copy of the store keeps it.
	left, _ := openCase(t, oscillator)
	content, err := os.ReadFile(store.Path())
	if err == nil {
		err = os.WriteFile(left.Path(), content, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}

	var notes string
	o.Spreads = []string{"y=2.05", "v=2.05"} // the samples also serve another region
	o.Note = func(text string) { notes += text }
	resumed, err := online.Solve(t.Context(), store, p, o)
	if err != nil {
		t.Fatal(err)
	}
	samples := func(from *storage.Store) []optimum.Sample {
		t.Helper()
		known, err := record.KnownSamples(t.Context(), from, resumed.Run, p.Model())
		if err != nil {
			t.Fatal(err)
		}
		return known
	}
	saved := samples(left)
	if len(saved) == 0 || !strings.Contains(notes, fmt.Sprintf("%d stored samples", len(saved))) {
		t.Errorf("%d samples were saved, and the notes are %q", len(saved), notes)
	}
	kept := samples(store)
	for _, sample := range saved {
		if !slices.ContainsFunc(kept, func(s optimum.Sample) bool { return floats.EqualApprox(s.State, sample.State, 1e-12) }) {
			t.Errorf("the sample from %g is lost", sample.State)
		}
	}
	// A solve that began afresh would repeat the first round.
	if excesses[interrupted] > excesses[0]/2 {
		t.Errorf("the rounds' excesses are %v, and after the interruption %v", excesses[:interrupted], excesses[interrupted:])
	}
	if law := resumed.Run.Answer.Law; law.Shortfall != "" || law.Checked == 0 {
		t.Errorf("%+v", law)
	}
}
