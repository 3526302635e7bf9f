package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// place is where a query looks: at a node of the tree, or at any state and time.
type place struct {
	level, node int
	time        float64
	stateFile   string
}

func (p *place) flags() []cli.Flag {
	return []cli.Flag{
		option("level", "level `N` of the tree, from 0", &p.level, parse.AtLeast(0)),
		option("node", "node `I` of that level, from 0", &p.node, parse.AtLeast(0)),
		option("time", "the time `T` of the state", &p.time, parse.Finite),
		option("state", "`FILE` with a state on the whole grid, as .npy or plain text", &p.stateFile, parse.NonEmpty),
	}
}

// placedBy reports whether the given flags of a place are exactly these.
func placedBy(c *cli.Context, names ...string) bool {
	want := map[string]bool{"level": false, "node": false, "time": false, "state": false}
	for _, name := range names {
		want[name] = true
	}
	for name, given := range want {
		if c.IsSet(name) != given {
			return false
		}
	}
	return true
}

// state reads the state file, which must fit the run's problem.
func (p *place) state(ctx context.Context, store *storage.Store, run *storage.Run) ([]float64, error) {
	solved, err := query.Problem(ctx, store, run.Problem, nil)
	if err != nil {
		return nil, err
	}
	return solved.ReadState(p.stateFile)
}
