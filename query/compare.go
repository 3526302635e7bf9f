package query

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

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
	return read(ctx, store, func(r *storage.Reader) (*Comparison, error) {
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
		c.addTrees("", func(i int) *storage.Tree { return &c.Runs[i].Tree })
		c.add("keep", func(i int) string { return c.Runs[i].Keep })
		c.add("polish", func(i int) string { return fmt.Sprint(c.Runs[i].Polished != nil) })
		c.add("full", func(i int) string { return fmt.Sprint(c.Runs[i].Basis == "") })
		if err := c.addBases(r); err != nil {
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
	values, distinct := make([]string, len(c.Runs)), map[string]bool{}
	for i := range values {
		if values[i] = text(i); values[i] != "" {
			distinct[values[i]] = true
		}
	}
	if len(distinct) > 1 {
		c.Differences = append(c.Differences, Difference{name, values})
	}
	return len(distinct) > 1
}

// field returns the text of a field of each run's record, or "" for a run that has no such record.
func field[T storage.Tree | storage.Basis | storage.Snapshots](record func(run int) *T, text func(*T) string) func(run int) string {
	return func(i int) string {
		if record(i) == nil {
			return ""
		}
		return text(record(i))
	}
}

// settingText drops the last digits, which rounding leaves in numbers such as dt squared.
func settingText(v float64) string { return fmt.Sprintf("%.10g", v) }

// addTrees compares the settings of a tree for each run.
func (c *Comparison) addTrees(prefix string, tree func(run int) *storage.Tree) {
	add := func(name string, text func(*storage.Tree) string) bool { return c.add(prefix+name, field(tree, text)) }
	add("dt", func(t *storage.Tree) string { return settingText(t.Dt) })
	if !add("controls", func(t *storage.Tree) string { return fmt.Sprint(t.ControlCount) }) {
		add("control-values", controlValues)
	}
	add("prune", func(t *storage.Tree) string { return settingText(t.Prune) })
	add("scheme", func(t *storage.Tree) string { return t.Scheme })
	add("max-width", func(t *storage.Tree) string { return fmt.Sprint(t.MaxWidth) })
	add("merge-order", func(t *storage.Tree) string { return t.MergeOrder })
	add("merge-scope", func(t *storage.Tree) string { return t.MergeScope })
}

// controlValues lists the values of each control, as in "-1,0,1 x 0,2".
func controlValues(t *storage.Tree) string {
	var controls []string
	for i := range t.Controls[0] {
		var values []string
		for _, choice := range t.Controls {
			if text := settingText(choice[i]); !slices.Contains(values, text) {
				values = append(values, text)
			}
		}
		controls = append(controls, strings.Join(values, ","))
	}
	return strings.Join(controls, " x ")
}

// addBases compares the bases of the reduced runs, and the first snapshot set of each.
func (c *Comparison) addBases(r *storage.Reader) (err error) {
	bases, sources := make([]*storage.Basis, len(c.Runs)), make([]*storage.Snapshots, len(c.Runs))
	trees := make([]*storage.Tree, len(c.Runs))
	for i, run := range c.Runs {
		if run.Basis == "" {
			continue
		}
		if bases[i], err = r.Basis(run.Basis); err != nil {
			return err
		}
		if sources[i], err = r.Snapshots(bases[i].Sources[0]); err != nil {
			return err
		}
		trees[i] = &sources[i].Tree
	}
	add := func(name string, text func(*storage.Basis) string) {
		c.add(name, field(func(i int) *storage.Basis { return bases[i] }, text))
	}
	add("basis", func(b *storage.Basis) string { return fmt.Sprintf("%.12s", b.ID) })
	add("rank", func(b *storage.Basis) string { return fmt.Sprint(b.Rank) })
	add("energy", func(b *storage.Basis) string { return settingText(b.Settings.Energy) })
	add("criterion", func(b *storage.Basis) string { return b.Settings.Criterion })
	add("deim", func(b *storage.Basis) string { return b.Settings.DEIM })
	add("deim-rank", func(b *storage.Basis) string { return fmt.Sprint(len(b.Reduction.Points)) })
	c.add("snapshots", field(func(i int) *storage.Snapshots { return sources[i] }, func(s *storage.Snapshots) string { return s.Kind }))
	c.addTrees("offline-", func(i int) *storage.Tree { return trees[i] })
	return nil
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
	problems, parameters := map[string]description{}, map[string]float64{}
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
	c.add("horizon", func(i int) string { return settingText(problems[runs[i].Problem].horizon) })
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
