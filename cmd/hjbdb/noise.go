package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// samplingReport is what a solve adds for a problem with noise.
type samplingReport struct {
	CostError float64 `json:"cost_error"`
	Samples   int     `json:"samples"`
	// Ignoring is the expected cost of the law that ignores the noise.
	Ignoring *float64 `json:"cost_ignoring_noise,omitempty"`
}

func newSamplingReport(s *storage.Sampling) *samplingReport {
	if s == nil {
		return nil
	}
	return &samplingReport{s.CostError, s.Samples, s.Ignoring}
}

func (r *samplingReport) printSampling(w io.Writer) {
	if r == nil {
		return
	}
	fmt.Fprintf(w, "standard error\t%.2g (the cost is the mean of %d samples)\n", r.CostError, r.Samples)
	if r.Ignoring != nil {
		fmt.Fprintf(w, "ignoring the noise\t%.5g is the cost of the law that is optimal without it\n", *r.Ignoring)
	}
}

// sampleSummary is what a simulation of several samples adds.
type sampleSummary struct {
	// CostError is the standard error of the mean cost.
	CostError  float64           `json:"cost_error"`
	Quantiles  []quantile        `json:"quantiles"`
	Conditions []conditionReport `json:"conditions,omitempty"`
}

type quantile struct {
	Share float64 `json:"share"`
	Cost  float64 `json:"cost"`
}

type conditionReport struct {
	Text string `json:"text"`
	// Broken is the share of the samples that broke the condition at some time.
	Broken float64 `json:"broken"`
}

// summarise returns nil if there is nothing to add.
func summarise(result *query.Simulation, conditions []string) *sampleSummary {
	if len(result.Costs) < 2 && len(conditions) == 0 {
		return nil
	}
	samples := float64(len(result.Costs))
	s := &sampleSummary{CostError: result.Spread / math.Sqrt(samples)}
	sorted := slices.Sorted(slices.Values(result.Costs))
	for _, share := range []float64{0.05, 0.25, 0.5, 0.75, 0.95} {
		s.Quantiles = append(s.Quantiles, quantile{share, stat.Quantile(share, stat.Empirical, sorted, nil)})
	}
	for i, text := range conditions {
		s.Conditions = append(s.Conditions, conditionReport{text, float64(result.Broken[i]) / samples})
	}
	return s
}

func (s *sampleSummary) printSummary(w io.Writer) {
	if s == nil {
		return
	}
	fmt.Fprintf(w, "standard error\t%.3g\n", s.CostError)
	for _, q := range s.Quantiles {
		fmt.Fprintf(w, "%g%% quantile\t%.6g\n", 100*q.Share, q.Cost)
	}
	for _, c := range s.Conditions {
		fmt.Fprintf(w, "%s\tbroken in %.3g%% of the samples\n", printable(c.Text), 100*c.Broken)
	}
}
