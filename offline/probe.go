package offline

import (
	"context"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// probes reports whether the options ask for the offline stage of a solve to an accuracy.
func (o Options) probes(p *problem.Problem) (bool, error) {
	shaping := settings.Shaping(settings.OfflineFlags(), settings.Of(&o))
	if o.Dt != 0 {
		shaping = "dt" // it is a sampling time only in a solve
	}
	switch {
	case o.Accuracy != 0 && shaping != "":
		return false, settings.ErrShaping(shaping)
	case o.Accuracy != 0:
		return true, nil
	}
	return shaping == "" && settings.ImpliedAccuracy(p.Model(), p.Accuracy()) > 0, nil
}

// describeProbes returns the record of the snapshots that a solve to any accuracy starts from. The cost is
// no part of their id, unless it is needed to find the size of an unbounded control.
func describeProbes(p *problem.Problem) *source {
	m := p.Model()
	inputs := fmt.Sprintf("probes %s %.12g %.12g", p.DynamicsID(), m.MinHorizon, m.Horizon)
	for _, c := range m.Controls {
		inputs += fmt.Sprintf(" [%.12g %.12g] %.12g", c.Low, c.High, c.Values)
	}
	if optimum.SnapshotsDependOnCost(m) {
		inputs += " " + p.ID()
	}
	return &source{Snapshots: record.Probes(p, inputs)}
}

// probe takes the snapshots that describeProbes describes, and adds them to the arrays.
func (s *source) probe(ctx context.Context, m *model.Model, arrays *storage.Arrays, r Resources) ([]reduce.Sample, error) {
	settings.Announce(r, "offline: taking snapshots")
	samples, err := optimum.Snapshots(ctx, m, r.Threads)
	if err != nil {
		return nil, fmt.Errorf("taking snapshots: %w", err)
	}
	record.AddProbes(&s.Snapshots, arrays, m, samples)
	return samples, nil
}
