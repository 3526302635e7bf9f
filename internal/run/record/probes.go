package record

import (
	"math"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Probes returns the record of a set of snapshots that lie on no tree, without its states.
// Its two choices of control, under which DEIM sees the rate, are the ends of the ranges.
func Probes(p *problem.Problem, inputs string) storage.Snapshots {
	var low, high []float64
	for _, c := range p.Model().Controls {
		centre := min(max(0, c.Low), c.High)
		reach := c.High - c.Low
		if math.IsInf(reach, 0) {
			reach = 1
		}
		low = append(low, max(c.Low, centre-reach))
		high = append(high, min(c.High, centre+reach))
	}
	return storage.Snapshots{
		Header: Header(p, inputs), Kind: settings.SnapshotsProbe, Dimension: p.Dimension(), Tree: storage.Tree{Controls: [][]float64{low, high}},
	}
}

// AddProbes completes a record from Probes, and adds its states as a single level.
func AddProbes(set *storage.Snapshots, arrays *storage.Arrays, m *model.Model, samples []reduce.Sample) {
	var states [][]float64
	var times []float64
	for _, sample := range samples {
		states = append(states, m.State(sample.X))
		times = append(times, sample.Time)
	}
	set.Tree.LevelSizes = []int{len(samples)}
	arrays.AddFloats(storage.States, 0, states...)
	arrays.AddFloats(storage.Times, 0, times)
}

// ThinSamples is Samples for at most so many, evenly spaced in their order. It reads no others.
func ThinSamples(r *storage.Reader, m *model.Model, most int, ids ...string) ([]reduce.Sample, error) {
	var sets []*storage.Snapshots
	total := 0
	for _, id := range ids {
		set, err := r.Snapshots(id)
		if err != nil {
			return nil, err
		}
		sets = append(sets, set)
		total += set.Tree.Nodes()
	}
	if total <= most {
		return Samples(r, m, ids...)
	}
	var samples []reduce.Sample
	next := func() int { return len(samples) * (total - 1) / (most - 1) }
	passed := 0
	for _, set := range sets {
		for level, size := range set.Tree.LevelSizes {
			for next() < passed+size {
				one, err := readSamples(r, m, set, level, next()-passed, 1)
				if err != nil {
					return nil, err
				}
				samples = append(samples, one...)
			}
			passed += size
		}
	}
	return samples, nil
}
