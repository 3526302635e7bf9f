package version

import (
	"runtime/debug"
	"testing"
)

func TestRecordedIsOurVersionAndNotTheCallers(t *testing.T) {
	caller := debug.Module{Path: "example.com/caller", Version: "v9.0.0"}
	for want, info := range map[string]*debug.BuildInfo{
		"v1.2.3":  {Main: debug.Module{Path: module, Version: "v1.2.3"}},
		"v1.0.0":  {Main: caller, Deps: []*debug.Module{{Path: module, Version: "v1.0.0"}}},
		"(devel)": {Main: caller},
	} {
		if got := recorded(info); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
