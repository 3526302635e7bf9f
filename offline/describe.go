package offline

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// defaultWidth bounds a level of the snapshot tree unless a threshold is given.
const defaultWidth = 5000

// describe resolves the settings into the records of a basis and of its snapshots, without their results.
func describe(p *problem.Problem, o Options) (*storage.Basis, []*source, error) {
	probes, err := o.probes(p)
	if err := cmp.Or(err, settings.Complete(settings.OfflineFlags(), settings.Of(&o))); err != nil {
		return nil, nil, err
	}
	sources := []*source{describeProbes(p)}
	if !probes {
		sources, err = describeSources(p, o)
		if err != nil {
			return nil, nil, err
		}
	}
	var ids []string
	for _, source := range sources {
		ids = append(ids, source.ID)
	}
	b := newBasis(p, ids, storage.BasisSettings{Rank: o.Rank, Energy: o.Energy, Criterion: o.Criterion, DEIM: o.DEIM, DEIMRank: o.DEIMRank})
	b.Command = append(settings.Command(p.ID(), describedBy(b, sources)), overridesFor(p, o.Initial)...)
	for _, source := range sources {
		source.Command = b.Command
	}
	for i := range p.Model().Controls {
		low, high := settings.TreeOf(&sources[0].Tree).Range(i)
		b.Ranges = append(b.Ranges, [2]float64{low, high})
	}
	return b, sources, nil
}

// name matches what may be the name of a parameter in an expression.
var name = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`[\pL_][\pL\pM\p{Nd}_]*`)
})

// overridesFor returns the flags that fix the parameters which the expressions use. The problem's id doesn't fix an unused one.
func overridesFor(p *problem.Problem, expressions []string) (flags []string) {
	used := name().FindAllString(strings.Join(expressions, " "), -1)
	parameters := p.Parameters()
	for _, parameter := range slices.Sorted(maps.Keys(parameters)) {
		if slices.Contains(used, parameter) {
			flags = append(flags, "--set", fmt.Sprint(parameter, "=", parameters[parameter]))
		}
	}
	return flags
}

// describeSources returns the sets from the problem's own initial state and from each distinct other one.
func describeSources(p *problem.Problem, o Options) ([]*source, error) {
	request := settings.Request{
		Dt: o.Dt, Controls: o.Controls, Prune: o.Prune, Scheme: o.Scheme, MergeOrder: settings.OrderIndex, MergeScope: settings.ScopeLevel,
	}
	if o.Prune == nil {
		request.MaxWidth = defaultWidth
	}
	t, err := settings.Resolve(p.Model(), request)
	if err != nil {
		return nil, err
	}
	set := storage.Snapshots{Kind: o.Snapshots, Tree: t.Record(nil), Dimension: p.Dimension()}
	inputs := fmt.Sprintf("snapshots %s %s", p.DynamicsID(), settings.Key(settings.Result{Snapshots: []*storage.Snapshots{&set}}))
	inputs += t.Ties(p.Model())
	set.Header = record.Header(p, inputs)
	sources := []*source{{Snapshots: set, settings: t, root: p.Model().Initial}}
	for _, expression := range o.Initial {
		state, err := p.Field(expression, 0)
		if err != nil {
			return nil, fmt.Errorf("--initial: %w", err)
		}
		root := p.Model().Unknowns(state)
		if slices.ContainsFunc(sources, func(s *source) bool { return slices.Equal(s.root, root) }) {
			continue
		}
		set.Header = record.Header(p, fmt.Sprintf("%s %x", inputs, sha256.Sum256(fmt.Appendf(nil, "%.12g", root))))
		set.Initial = expression
		sources = append(sources, &source{Snapshots: set, settings: t, root: root})
	}
	return sources, nil
}

func newBasis(p *problem.Problem, sources []string, s storage.BasisSettings) *storage.Basis {
	b := &storage.Basis{Dynamics: p.DynamicsID(), Sources: sources, Settings: s, Horizon: p.Model().Horizon, Dimension: p.Dimension()}
	b.Header = record.Header(p, fmt.Sprintf("basis %s%s [%s]", p.DynamicsID(), sources, settings.Key(settings.Result{Basis: b})))
	return b
}

// describedBy returns the records that hold the settings of a basis.
func describedBy(b *storage.Basis, sources []*source) settings.Result {
	r := settings.Result{Basis: b}
	for _, source := range sources {
		r.Snapshots = append(r.Snapshots, &source.Snapshots)
	}
	return r
}
