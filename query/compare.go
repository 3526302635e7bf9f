package query

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Comparison sets runs side by side.
type Comparison struct {
	Runs []*storage.Run
	// Differences are the settings that not all the runs share.
	Differences []Difference
}

// Difference is a setting, named as the flag or the parameter that sets it.
type Difference struct {
	Name string
	// Values has the text of the setting for each run, or "" where it doesn't apply.
	Values []string
}

// Compare returns the runs that refs name, and what differs in their settings. A setting
// that only some runs have, such as the rank, is held against those runs alone.
func Compare(ctx context.Context, store *storage.Store, refs ...string) (*Comparison, error) {
	return record.Read(ctx, store, func(r *storage.Reader) (*Comparison, error) {
		c := &Comparison{}
		for _, ref := range refs {
			id, err := r.Resolve(storage.KindRun, ref)
			if err != nil {
				return nil, err
			}
			run, err := r.Run(id)
			if err != nil {
				return nil, err
			}
			c.Runs = append(c.Runs, run)
		}
		if err := c.addSettings(r); err != nil {
			return nil, err
		}
		c.add("version", func(i int) string { return c.Runs[i].Version })
		problems, err := compareProblems(r, c.Runs)
		c.Differences = append(problems, c.Differences...)
		return c, err
	})
}

// add records a setting if it differs between the runs that have it, and reports whether it does.
func (c *Comparison) add(name string, text func(run int) string) bool {
	values := make([]string, len(c.Runs))
	distinct := map[string]bool{}
	for i := range values {
		values[i] = text(i)
		if values[i] != "" {
			distinct[values[i]] = true
		}
	}
	if len(distinct) > 1 {
		c.Differences = append(c.Differences, Difference{name, values})
	}
	return len(distinct) > 1
}

// addSettings compares the runs, then the bases of the reduced ones, and then the first snapshot set of each.
func (c *Comparison) addSettings(r *storage.Reader) error {
	runs := make([]settings.Result, len(c.Runs))
	bases := make([]settings.Result, len(c.Runs))
	for i, run := range c.Runs {
		runs[i].Run = run
		if run.Basis == "" {
			continue
		}
		basis, err := r.Basis(run.Basis)
		if err != nil {
			return err
		}
		bases[i], err = record.BasisSettings(r, basis)
		if err != nil {
			return err
		}
	}
	if slices.ContainsFunc(runs, settings.Result.ToAccuracy) {
		c.add("method", func(i int) string {
			if runs[i].ToAccuracy() {
				return "accuracy"
			}
			return "tree"
		})
	}
	c.addParts("", runs, settings.OfTree, settings.OfRun)
	c.addParts("", bases, settings.OfBasis, settings.OfSnapshots)
	c.addParts("offline-", bases, settings.OfTree)
	return nil
}

// addParts compares the settings of some parts. One that is another way to give a setting that differs is left out.
func (c *Comparison) addParts(prefix string, results []settings.Result, parts ...settings.Part) {
	differs := map[string]bool{}
	for _, s := range settings.Table {
		if !slices.Contains(parts, s.Part) || differs[s.Replaces] {
			continue
		}
		differs[s.Name] = c.add(prefix+s.Name, func(i int) string {
			if value := s.In(results[i]); value != nil {
				return value.Text(settings.ComparedDigits)
			}
			return ""
		})
	}
}

// compareProblems gives the differences in the runs' problems. Their ids stand for all that has no name, such as the equations.
func compareProblems(r *storage.Reader, runs []*storage.Run) ([]Difference, error) {
	c := &Comparison{Runs: runs}
	if !c.add("problem", func(i int) string { return fmt.Sprintf("%.12s", runs[i].Problem) }) {
		return nil, nil
	}
	type description struct {
		name       string
		horizon    float64
		parameters map[string]float64
	}
	problems := map[string]description{}
	parameters := map[string]float64{}
	for _, run := range runs {
		if _, known := problems[run.Problem]; known {
			continue
		}
		archive, err := r.Bytes(run.Problem, storage.Archive)
		if err != nil {
			return nil, err
		}
		p, err := problem.Restore(archive, nil)
		if err != nil {
			return nil, err
		}
		problems[run.Problem] = description{p.Name(), p.Model().Horizon, p.Parameters()}
		maps.Copy(parameters, p.Parameters())
	}
	c.add("name", func(i int) string { return problems[runs[i].Problem].name })
	c.add("dimension", func(i int) string { return fmt.Sprint(runs[i].Dimension) })
	c.add("horizon", func(i int) string {
		return fmt.Sprintf("%.*g", settings.ComparedDigits, problems[runs[i].Problem].horizon)
	})
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		c.add("set."+name, func(i int) string {
			if value, ok := problems[runs[i].Problem].parameters[name]; ok {
				return fmt.Sprint(value)
			}
			return ""
		})
	}
	return c.Differences, nil
}
