package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/online"
)

// maxCases catches a slip in the lists before their product fills the memory.
const maxCases = 100_000

// parameterPrefix marks a name as a parameter's, even if a flag has it too.
const parameterPrefix = "set."

// axis is one --vary.
type axis struct {
	name   string
	values []string
}

// axes are the lists whose product a sweep solves. The last changes fastest.
type axes []axis

// add reads NAME=A,B,... Semicolons take the place of the commas where the values hold commas.
func (all *axes) add(text string) error {
	name, list, found := strings.Cut(text, "=")
	if name = strings.TrimLeft(strings.TrimSpace(name), "-"); !found || name == "" {
		return errors.New("write it as NAME=A,B,C")
	}
	separator := ","
	if strings.Contains(list, ";") {
		separator = ";"
	}
	a := axis{name: name}
	for value := range strings.SplitSeq(list, separator) {
		if value = strings.TrimSpace(value); value == "" {
			return errors.New("the list has an empty value")
		}
		if slices.Contains(a.values, value) {
			return fmt.Errorf("the list has %s twice", value)
		}
		a.values = append(a.values, value)
	}
	*all = append(*all, a)
	return nil
}

func (all axes) names() []string {
	names := make([]string, len(all))
	for i, a := range all {
		names[i] = a.name
	}
	return names
}

// product returns each case's values, by the names of the axes.
func (all axes) product() ([]map[string]string, error) {
	points := []map[string]string{{}}
	for _, a := range all {
		if len(points)*len(a.values) > maxCases {
			return nil, usage.Errorf("the lists give more than %d cases; split the sweep", maxCases)
		}
		var longer []map[string]string
		for _, point := range points {
			for _, value := range a.values {
				point[a.name] = value
				longer = append(longer, maps.Clone(point))
			}
		}
		points = longer
	}
	return points, nil
}

// describe names a case by its values, as in "dt=0.1 controls=3".
func (all axes) describe(point map[string]string) string {
	parts := make([]string, len(all))
	for i, a := range all {
		parts[i] = a.name + "=" + printable(point[a.name])
	}
	return strings.Join(parts, " ")
}

// caseBuilder makes each case by parsing the flags of the solve that it stands for, so
// that a sweep knows and checks every setting exactly as solve does.
type caseBuilder struct {
	// fixed are the flags that all cases share, and prefixes what makes each axis's value a flag.
	fixed    []string
	axes     axes
	prefixes []string
}

// solveFlags returns a parser of solve's flags into settings.
func solveFlags(settings *solveSettings) (*flag.FlagSet, error) {
	set := flag.NewFlagSet("solve", flag.ContinueOnError)
	for _, f := range settings.flags() {
		if err := f.Apply(set); err != nil {
			return nil, err
		}
	}
	return set, nil
}

// newCaseBuilder decides what each axis names. fixed is what the sweep's own solve flags have said.
func newCaseBuilder(c *cli.Context, all axes, fixed *solveSettings, parameters map[string]float64) (*caseBuilder, error) {
	known, err := solveFlags(&solveSettings{})
	if err != nil {
		return nil, err
	}
	b := &caseBuilder{axes: all}
	// The parent's arguments are the command's name and its flags, which arrange has written as --NAME[=VALUE].
	for _, arg := range c.Lineage()[1].Args().Tail() {
		if arg == "--" {
			break
		}
		if name, _, _ := strings.Cut(strings.TrimLeft(arg, "-"), "="); known.Lookup(name) != nil {
			b.fixed = append(b.fixed, strings.TrimLeft(arg, "-"))
		}
	}
	for _, a := range all {
		setting, parameter := strings.ReplaceAll(a.name, "_", "-"), strings.TrimPrefix(a.name, parameterPrefix)
		_, isParameter := parameters[parameter]
		var prefix string
		var taken bool
		switch {
		case known.Lookup(setting) != nil && setting != "set":
			if isParameter {
				fmt.Fprintf(c.App.ErrWriter, "note: the setting %s is varied; for the parameter, write %s%[1]s\n", a.name, parameterPrefix)
			}
			prefix, taken = setting+"=", c.IsSet(setting)
		case isParameter:
			prefix = "set=" + parameter + "="
			_, taken = fixed.set[parameter]
		default:
			return nil, usage.Errorf("can't vary %q: it is neither a flag of `hjbdb solve` nor one of the problem's parameters %v", a.name, slices.Sorted(maps.Keys(parameters)))
		}
		if taken || slices.Contains(b.prefixes, prefix) {
			return nil, usage.Errorf("%s is given twice; put all its values in one --vary", a.name)
		}
		b.prefixes = append(b.prefixes, prefix)
	}
	return b, nil
}

// build returns the case at a point of the axes. It reports progress as the fixed settings do.
func (b *caseBuilder) build(c *cli.Context, point map[string]string, fixed *solveSettings) (online.Case, error) {
	var settings solveSettings
	settings.resources = fixed.resources
	set, err := solveFlags(&settings)
	if err != nil {
		return online.Case{}, err
	}
	assignments := slices.Clone(b.fixed)
	for i, a := range b.axes {
		assignments = append(assignments, b.prefixes[i]+point[a.name])
	}
	for _, assignment := range assignments {
		name, value, found := strings.Cut(assignment, "=")
		if !found {
			value = "true"
		}
		if err := set.Set(name, value); err != nil {
			if _, boolean := set.Lookup(name).Value.(flag.Getter).Get().(bool); boolean {
				err = errors.New("choose from true, false")
			}
			return online.Case{}, usage.Errorf("can't take %s from --vary: %w", printable(strings.TrimPrefix(assignment, "set=")), err)
		}
	}
	if err := checkSolveFlags(cli.NewContext(c.App, set, nil)); err != nil {
		return online.Case{}, fmt.Errorf("%s: %w", b.axes.describe(point), err)
	}
	return online.Case{Set: settings.set, Options: settings.options()}, nil
}
