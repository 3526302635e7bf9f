package main

import (
	"errors"
	"go/build"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/hjbdb/hjbdb/"

var (
	leaves      = []string{"internal/budget", "internal/usage", "internal/parse", "internal/shell", "internal/suggest", "internal/version"}
	mathematics = []string{"internal/solver", "internal/reduce", "internal/model", "internal/numeric"}
	stored      = append([]string{"storage", "problem"}, mathematics...)
)

// rooms says what a folder may import, besides its own packages and the leaves. The first entry that holds a package counts.
// docs/architecture.md draws the same.
var rooms = []struct {
	folder  string
	imports []string
}{
	{"cmd", []string{"examples", "query", "online", "offline", "storage", "problem", "internal"}},
	{"examples", []string{"query", "online", "offline", "storage", "problem", "internal/output"}},
	{"query", append([]string{"online", "internal/output", "internal/run"}, stored...)},
	{"internal/run/study", append([]string{"online", "offline", "internal/output", "internal/run"}, stored...)},
	{"online", append([]string{"offline", "internal/cluster", "internal/run"}, stored...)},
	{"offline", append([]string{"internal/run"}, stored...)},
	{"internal/cluster", []string{"storage", "problem", "internal/output/atomicfile"}},
	{"internal/output", append([]string{"internal/run"}, stored...)},
	{"internal/run", stored},
	{"storage", []string{"internal/numeric"}},
	{"problem", []string{"internal/datafile", "internal/reduce", "internal/model", "internal/numeric"}},
	{"internal/datafile", []string{"internal/numeric"}},
	{"internal/solver", mathematics[1:]},
	{"internal/reduce", mathematics[2:]},
	{"internal/model", mathematics[3:]},
	{"internal/numeric", nil},
}

func within(path string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(path+"/", folder+"/") })
}

// mayImport judges an import by a package of the module. A package that is in no room may import only the leaves.
func mayImport(importer, imported string) bool {
	inside, own := strings.CutPrefix(imported, module)
	if !own {
		return within(importer, "storage") || !within(imported, "go.etcd.io/bbolt", "github.com/vmihailenco/msgpack")
	}
	for _, room := range rooms {
		if within(importer, room.folder) {
			return within(inside, slices.Concat(leaves, room.imports, []string{room.folder})...)
		}
	}
	return within(inside, leaves...)
}

func TestImportsPointOneWay(t *testing.T) {
	const root = "../.."
	packages := 0
	must(t, fs.WalkDir(os.DirFS(root), ".", func(folder string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || folder == "." {
			return err
		}
		if entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		found, err := build.ImportDir(filepath.Join(root, folder), 0)
		if _, empty := errors.AsType[*build.NoGoError](err); empty {
			return nil
		}
		packages++
		for _, imported := range found.Imports {
			if !mayImport(folder, imported) {
				t.Errorf("%s may not import %s", folder, imported)
			}
		}
		return err
	}))
	if packages < len(rooms) {
		t.Errorf("only %d packages were found", packages)
	}
	if mayImport("internal/solver/tree", module+"storage") || mayImport("query", "go.etcd.io/bbolt") {
		t.Error("the rules let anything pass")
	}
}
