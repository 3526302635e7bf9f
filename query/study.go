package query

import (
	"context"

	"github.com/hjbdb/hjbdb/internal/run/study"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

type (
	// StudyOptions are the settings of `hjbdb study`: the Ranks and the Dts, or the Points, to compare, and the options of every Solve.
	StudyOptions = study.Options
	// StudyResult tells how a problem's value depends on the rank and on the time step. Its method Plot draws that.
	StudyResult = study.Result
	// StudyRun is a stored run that a study rests on.
	StudyRun = study.StudyRun
	// RankStudy is the reduction to one rank.
	RankStudy = study.RankRow
	// ReducedStudy compares a reduced run with the full one.
	ReducedStudy = study.ReducedStudy
	// DtStudy is the run with one time step.
	DtStudy = study.DtRow
	// GridStudy is the optimum on one grid.
	GridStudy = study.GridRow
)

// Study solves a problem at several ranks and time steps, or on several grids, and measures the errors.
// It takes from the store the runs that are there, and adds the others.
func Study(ctx context.Context, store *storage.Store, p *problem.Problem, o StudyOptions) (*StudyResult, error) {
	return study.Run(ctx, store, p, o)
}
