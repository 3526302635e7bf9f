package settings

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// Kind says how a text becomes the value of a field.
type Kind struct {
	// Switch marks a flag that takes no value.
	Switch bool
	set    func(field reflect.Value, text string) error
}

// one is the kind of a field that holds what read returns.
func one[T any](read func(string) (T, error)) Kind {
	return Kind{set: func(field reflect.Value, text string) error {
		value, err := read(text)
		if err == nil {
			field.Set(reflect.ValueOf(value))
		}
		return err
	}}
}

// optional is the kind of a pointer, for a number whose 0 differs from none given.
func optional(read func(string) (float64, error)) Kind {
	return one(func(text string) (*float64, error) {
		value, err := read(text)
		return &value, err
	})
}

// repeated is the kind of a list that each flag adds to. A copy of the options keeps its own list.
func repeated(read func(string) (string, error)) Kind {
	return Kind{set: func(field reflect.Value, text string) error {
		value, err := read(text)
		if err == nil {
			field.Set(reflect.Append(field.Slice3(0, field.Len(), field.Len()), reflect.ValueOf(value)))
		}
		return err
	}}
}

var toggle = Kind{Switch: true, set: func(field reflect.Value, text string) error {
	on, err := strconv.ParseBool(text)
	if err != nil {
		return errors.New("choose from true, false")
	}
	field.SetBool(on)
	return nil
}}

// Options is an online.Options or an offline.Options. Their packages import this one, so the table names their fields.
type Options struct{ fields reflect.Value }

// Of returns the options that a pointer leads to.
func Of[T any](options *T) Options { return Options{reflect.ValueOf(options).Elem()} }

// Flag is a setting as one command takes it.
type Flag struct {
	Name, Help string
	Setting    *Setting
	fallback   string
	// nested marks a solve's flag that is for its offline stage.
	nested bool
}

// OfflineFlags returns the flags of `hjbdb offline`, which are for an offline.Options.
func OfflineFlags() (flags []Flag) {
	for _, s := range Table {
		switch {
		case s.SnapshotHelp != "":
			flags = append(flags, Flag{Name: s.Name, Help: s.SnapshotHelp, Setting: s, fallback: cmp.Or(s.SnapshotDefault, s.Default)})
		case s.Part != OfTree && s.Part != OfRun && !s.SolveOnly:
			flags = append(flags, Flag{Name: s.Name, Help: s.Help, Setting: s, fallback: s.Default})
		}
	}
	return flags
}

// SolveFlags returns the flags of `hjbdb solve`, which are for an online.Options.
func SolveFlags() (flags []Flag) {
	for _, s := range Table {
		if s.Part != OfSnapshots && s.Part != OfBasis {
			flags = append(flags, Flag{Name: s.Name, Help: s.Help, Setting: s, fallback: s.Default})
		}
	}
	for _, f := range OfflineFlags() {
		if f.Setting.Part == OfTree {
			f.Name = "offline-" + f.Name
		}
		if f.Setting.Part != OfWork && f.Setting.Part != OfRun {
			f.nested = true
			flags = append(flags, f)
		}
	}
	return flags
}

func (f Flag) field(o Options) reflect.Value {
	if f.nested {
		return o.fields.FieldByName("Offline").FieldByName(f.Setting.Field)
	}
	return o.fields.FieldByName(f.Setting.Field)
}

// Set reads a value of the flag into the options.
func (f Flag) Set(o Options, text string) error { return f.Setting.Kind.set(f.field(o), text) }

// Given reports whether the options hold a value for the flag.
func (f Flag) Given(o Options) bool { return !f.field(o).IsZero() }

// Complete gives the defaults to the options that are zero, and holds the others to what their flags
// would take. It leaves lists to those who use them, and the offline stage's options to that stage.
func Complete(flags []Flag, o Options) error {
	for _, f := range flags {
		field := reflect.Indirect(f.field(o))
		if f.nested || f.Setting.Part == OfWork || field.Kind() == reflect.Slice {
			continue
		}
		text := f.fallback
		if f.Given(o) {
			text = fmt.Sprint(field)
		}
		if text == "" {
			continue
		}
		if err := f.Set(o, text); err != nil {
			return usage.Errorf("--%s can't be %q; %w", f.Name, text, err)
		}
	}
	return nil
}

// CheckTogether refuses a solve's flags that would have no effect, such as those of an offline stage that doesn't run.
func CheckTogether(o Options) error {
	given := slices.DeleteFunc(SolveFlags(), func(f Flag) bool { return !f.Given(o) })
	for _, f := range given {
		for _, other := range given {
			excluded := slices.Contains(f.Setting.Excludes, other.Name) || f.Setting.SkipsOffline && other.nested
			if excluded && !f.nested {
				return usage.Errorf("--%s and --%s do not go together; leave one out", f.Name, other.Name)
			}
		}
	}
	return nil
}
