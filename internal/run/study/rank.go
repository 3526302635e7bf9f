package study

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
)

// RankRow is the reduction to one rank.
type RankRow struct {
	Rank int `json:"rank"`
	// Tail is the root of the sum of the squares of the dropped singular values.
	Tail float64 `json:"tail"`
	// DEIMRank counts the DEIM points, and DEIMConstant is the factor in DEIM's error bound. Without DEIM they are 0.
	DEIMRank     int     `json:"deim_rank"`
	DEIMConstant float64 `json:"deim_constant"`
	// POD evaluates the nonlinear terms in full, and DEIM interpolates them. Either is nil if its
	// run failed, and DEIM is nil too if every term is projected exactly.
	POD  *ReducedStudy `json:"pod"`
	DEIM *ReducedStudy `json:"pod_deim"`
}

// ReducedStudy compares a reduced run with the full one.
type ReducedStudy struct {
	StudyRun
	// TreeError is sqrt(sum |x - basis z|^2 / sum |x|^2) over the nodes x of the full tree, where z is
	// the reduced state after the controls that lead to x. It is nil if a reduced step failed.
	TreeError *float64 `json:"tree_error"`
	// ValueError is the distance between the two values.
	ValueError float64 `json:"value_error"`
}

func (s *study) varyRank(ctx context.Context, ranks []int) error {
	if len(ranks) == 0 {
		return nil
	}
	reduced := s.options
	reduced.Full = false
	reduced.ReuseBasis = false
	reduced.Basis = ""
	reduced.Offline.Resources = settings.Inherit(s.options.Offline.Resources, s.options.Resources)
	whole := reduced
	whole.Full = true
	whole.Keep = "tree"
	whole.Offline = offline.Options{}
	full, err := online.Solve(ctx, s.store, s.problem, whole)
	if err != nil {
		return fmt.Errorf("solving the full model: %w", err)
	}
	s.Full = new(newStudyRun(full))
	for _, rank := range ranks {
		reduced.Offline.Rank = rank
		reduced.Offline.DEIMRank = cmp.Or(s.options.Offline.DEIMRank, rank)
		row, err := s.reduce(ctx, reduced)
		if err != nil {
			return err
		}
		if n := len(s.Ranks); n == 0 || s.Ranks[n-1].Rank < row.Rank {
			s.Ranks = append(s.Ranks, row)
		}
		if row.Rank < rank {
			s.Warnings = append(s.Warnings, fmt.Sprintf("the ranks end at %d, the numerical rank of the snapshots", row.Rank))
			break
		}
	}
	return s.measureTrees(ctx, full.Run)
}

// reduce solves at one rank: with DEIM if the problem has terms for it, and without.
func (s *study) reduce(ctx context.Context, o online.Options) (RankRow, error) {
	made, err := offline.Run(ctx, s.store, s.problem, o.Offline)
	if err != nil {
		return RankRow{}, err
	}
	row := RankRow{Rank: made.Basis.Rank, Tail: made.Basis.Tail}
	// Too low a rank may give a model that blows up, which is a finding and not a reason to stop.
	attempt := func(method string) *ReducedStudy {
		result, err := online.Solve(ctx, s.store, s.problem, o)
		if err != nil {
			s.warn(fmt.Sprintf("rank %d, %s", row.Rank, method), err)
			return nil
		}
		return &ReducedStudy{StudyRun: newStudyRun(result), ValueError: math.Abs(result.Run.Value - s.Full.Value)}
	}
	if reduction := made.Basis.Reduction; reduction.Nonlinear == "deim" {
		row.DEIMRank = len(reduction.Points)
		row.DEIMConstant = reduction.DEIMConstant
		row.DEIM = attempt("POD-DEIM")
		o.Offline.DEIM = "off"
		o.Offline.DEIMRank = 0
	}
	row.POD = attempt("POD")
	return row, ctx.Err()
}
