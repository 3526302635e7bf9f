package main

import (
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/online"
)

// setter is a flag value that hands its text to a function.
type setter func(text string) error

func (s setter) Set(text string) error { return s(text) }
func (setter) String() string          { return "" }

// option is a flag whose value goes through read into dst. The library's own number flags
// accept NaN and read 010 as 8.
func option[T any](name, help string, dst *T, read func(string) (T, error)) cli.Flag {
	return &cli.GenericFlag{Name: name, Usage: help, Value: setter(func(text string) (err error) {
		*dst, err = read(text)
		return err
	})}
}

// repeated is an option whose values are appended to dst. The library's own would split them at commas.
func repeated[T any](name, help string, dst *[]T, read func(string) (T, error)) cli.Flag {
	return &cli.GenericFlag{Name: name, Usage: help, Value: setter(func(text string) error {
		v, err := read(text)
		*dst = append(*dst, v)
		return err
	})}
}

func toggle(name, help string, dst *bool) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: help, Destination: dst, DisableDefaultText: true}
}

// settingFlags returns the flags of the settings table, which write to the options.
func settingFlags(table []settings.Flag, o settings.Options) (flags []cli.Flag) {
	for _, f := range table {
		if f.Setting.Kind.Switch {
			set := func(_ *cli.Context, on bool) error { return f.Set(o, strconv.FormatBool(on)) }
			flags = append(flags, &cli.BoolFlag{Name: f.Name, Usage: f.Help, DisableDefaultText: true, Action: set})
		} else {
			flags = append(flags, &cli.GenericFlag{Name: f.Name, Usage: f.Help, Value: setter(func(text string) error { return f.Set(o, text) })})
		}
	}
	return flags
}

// solveFlags returns the flags of a solve, but for those named.
func solveFlags(o *online.Options, without ...string) []cli.Flag {
	table := slices.DeleteFunc(settings.SolveFlags(), func(f settings.Flag) bool { return slices.Contains(without, f.Name) })
	return settingFlags(table, settings.Of(o))
}

// exclude fails if the flag name is given together with one of the others.
func exclude(c *cli.Context, name string, others ...string) error {
	given := func(flag string) bool {
		on, boolean := c.Value(flag).(bool)
		return c.IsSet(flag) && (on || !boolean)
	}
	if at := slices.IndexFunc(others, given); given(name) && at >= 0 {
		return usage.Errorf("--%s and --%s do not go together; leave one out", name, others[at])
	}
	return nil
}

// Get lets cli.Context.Value read a flag that has no value of its own to show.
func (setter) Get() any { return nil }
