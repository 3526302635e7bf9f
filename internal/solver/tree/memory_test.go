package tree

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime/debug"
	"slices"
	"testing"
)

const residentLimit, residentSlack = 100e6, 30e6

// wideWalk has so many choices and coordinates that a tree without a width soon fills any memory.
func wideWalk(choices, dimension int) walk {
	w := make(walk, choices)
	for c := range w {
		for i := range dimension {
			w[c] = append(w[c], float64((c+1)*(i+c+1)%97)+float64(c)/7)
		}
	}
	return w
}

var greedyTrees = map[string]struct {
	walk    walk
	options Options
}{
	"large states": {wideWalk(41, 1000), Options{}},
	"index":        {wideWalk(11, 3), Options{Prune: 1e-3}},
	"candidates":   {wideWalk(3, 50), Options{Prune: 1e-3, Cheapest: true}},
	"kept states":  {wideWalk(2, 50), Options{Prune: 1e-3, KeepStates: true}},
	"shared":       {wideWalk(3, 5), Options{Prune: 1e-3, Shared: true}},
}

func underRaceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// Each tree grows until it is refused, in a process of its own, which reads its peak from the kernel.
func TestResidentMemoryStaysNearTheLimit(t *testing.T) {
	if _, err := os.Stat("/proc/self/status"); err != nil || underRaceDetector() {
		t.Skip("needs Linux, and no shadow memory")
	}
	const variable = "HJBDB_TEST_TREE"
	c, isChild := greedyTrees[os.Getenv(variable)]
	if !isChild {
		for name := range greedyTrees {
			child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
			child.Env = append(os.Environ(), variable+"="+name)
			out, err := child.CombinedOutput()
			t.Logf("%s: %s", name, out)
			if err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
		return
	}
	o := c.options
	o.Steps = 40
	o.Choices = len(c.walk)
	o.Discount = 1
	o.MaxMemory = residentLimit
	_, err := Grow(t.Context(), c.walk, make([]float64, c.walk.Dimension()), o)
	if _, ok := errors.AsType[*MemoryError](err); !ok {
		t.Fatal(err)
	}
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		t.Fatal(err)
	}
	_, peak, _ := bytes.Cut(status, []byte("VmHWM:"))
	var kibibytes float64
	if _, err := fmt.Sscan(string(peak), &kibibytes); err != nil {
		t.Fatal(err)
	}
	t.Logf("peak %.0f MB", kibibytes*1024/1e6)
	if kibibytes*1024 > residentLimit+residentSlack {
		t.Error("that is over the limit")
	}
}
