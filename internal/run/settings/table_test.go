package settings_test

import (
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
)

// fieldsOf lists the fields of some options that a flag can set, those of embedded structs too.
func fieldsOf(options reflect.Type) (names []string) {
	for _, field := range reflect.VisibleFields(options) {
		if kind := field.Type.Kind(); kind != reflect.Struct && kind != reflect.Func {
			names = append(names, field.Name)
		}
	}
	return names
}

func checkFlags[T online.Options | offline.Options](t *testing.T, flags []settings.Flag) {
	var options T
	var set []string
	for _, f := range flags {
		if f.Given(settings.Of(&options)) { // which panics if the entry names no field
			t.Errorf("--%s is given in empty options", f.Name)
		}
		set = append(set, f.Setting.Field)
	}
	for _, field := range fieldsOf(reflect.TypeFor[T]()) {
		if !slices.Contains(set, field) {
			t.Errorf("no entry of the table sets %T.%s", options, field)
		}
	}
	if err := settings.Complete(flags, settings.Of(&options)); err != nil {
		t.Errorf("a default is refused: %v", err)
	}
}

func TestTheTableAndTheOptionsMatch(t *testing.T) {
	checkFlags[online.Options](t, settings.SolveFlags())
	checkFlags[offline.Options](t, settings.OfflineFlags())
}

func TestEachSettingHasItsOwnPlaceInAnID(t *testing.T) {
	placed := settings.Identifying()
	for i, s := range placed[1:] {
		if s.Place == placed[i].Place {
			t.Errorf("%s and %s share the place %d", s.Name, placed[i].Name, s.Place)
		}
	}
}

func TestCopiesOfOptionsKeepTheirOwnLists(t *testing.T) {
	flags := settings.OfflineFlags()
	initial := flags[slices.IndexFunc(flags, func(f settings.Flag) bool { return f.Name == "initial" })]
	first := offline.Options{Initial: append(make([]string, 0, 4), "x1")}
	second := first
	if err := errors.Join(initial.Set(settings.Of(&first), "1"), initial.Set(settings.Of(&second), "2")); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(first.Initial, []string{"x1", "1"}) || !slices.Equal(second.Initial, []string{"x1", "2"}) {
		t.Errorf("the lists are %q and %q", first.Initial, second.Initial)
	}
}
