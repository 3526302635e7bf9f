package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/parse"
	"github.com/hjbdb/hjbdb/internal/run/settings"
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
	name = strings.TrimLeft(strings.TrimSpace(name), "-")
	if !found || name == "" {
		return errors.New("write it as NAME=A,B,C")
	}
	separator := ","
	if strings.Contains(list, ";") {
		separator = ";"
	}
	a := axis{name: name}
	for value := range strings.SplitSeq(list, separator) {
		value = strings.TrimSpace(value)
		if value == "" {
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

// target is what an axis varies: a parameter if that is named, and else a flag of solve.
type target struct {
	flag      settings.Flag
	parameter string
}

// targets decides what each axis names.
func (w *sweep) targets(c *cli.Context) (targets []target, err error) {
	flags := settings.SolveFlags()
	parameters := w.problem.Parameters()
	for _, a := range w.axes {
		at := slices.IndexFunc(flags, func(f settings.Flag) bool { return f.Name == strings.ReplaceAll(a.name, "_", "-") })
		parameter := strings.TrimPrefix(a.name, parameterPrefix)
		_, isParameter := parameters[parameter]
		var t target
		var fixed bool
		switch {
		case at >= 0:
			if isParameter {
				w.note(fmt.Sprintf("the setting %s is varied; for the parameter, write %s%[1]s", a.name, parameterPrefix))
			}
			t.flag = flags[at]
			fixed = c.IsSet(t.flag.Name)
		case isParameter:
			t.parameter = parameter
			_, fixed = w.set[parameter]
		default:
			return nil, usage.Errorf("can't vary %q: it is neither a flag of `hjbdb solve` nor one of the problem's parameters %v", a.name, slices.Sorted(maps.Keys(parameters)))
		}
		if fixed || slices.Contains(targets, t) {
			return nil, usage.Errorf("%s is given twice; put all its values in one --vary", a.name)
		}
		targets = append(targets, t)
	}
	return targets, nil
}

// caseAt returns the case at a point of the axes. Its settings are read and checked exactly as those of solve.
func (w *sweep) caseAt(point map[string]string, targets []target) (online.Case, error) {
	c := online.Case{Set: maps.Clone(w.set), Options: w.fixed}
	options := settings.Of(&c.Options)
	for i, t := range targets {
		name := w.axes[i].name
		var err error
		if t.parameter != "" {
			c.Set[t.parameter], err = parse.Finite(point[name])
		} else {
			err = t.flag.Set(options, point[name])
		}
		if err != nil {
			return c, usage.Errorf("can't take %s=%s from --vary: %w", name, printable(point[name]), err)
		}
	}
	if err := settings.CheckTogether(options); err != nil {
		return c, fmt.Errorf("%s: %w", w.axes.describe(point), err)
	}
	return c, nil
}
