// Package version says which release of hjbdb is running. It imports nothing of hjbdb.
package version

import (
	"cmp"
	"runtime/debug"
	"slices"
)

const (
	module     = "github.com/hjbdb/hjbdb"
	unreleased = "(devel)"
)

// release is set by the linker in release archives.
var release string

// String returns the release, such as v1.2.3, or "(devel)" for a build that has none.
func String() string {
	info, ok := debug.ReadBuildInfo()
	if release != "" || !ok {
		return cmp.Or(release, unreleased)
	}
	return recorded(info)
}

// recorded returns the version that the go command noted for hjbdb, which is a
// dependency when another program calls its packages.
func recorded(info *debug.BuildInfo) string {
	for _, m := range append(slices.Clone(info.Deps), &info.Main) {
		if m.Path == module {
			return cmp.Or(m.Version, unreleased)
		}
	}
	return unreleased
}
