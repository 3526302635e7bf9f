package plan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// OneDifference tells how the flags of a stored result's command differ from those of a new one, if
// they do in just one setting. Settings that only follow another, as the threshold follows dt, don't count.
func OneDifference(stored, wanted []string) (difference string, ok bool) {
	if len(stored) < 2 || stored[0] != wanted[0] {
		return "", false
	}
	was, is := settingsOf(stored), settingsOf(wanted)
	all := maps.Clone(was)
	maps.Copy(all, is)
	differing := slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(name string) bool { return was[name] == is[name] })
	if len(differing) != 1 {
		return "", false
	}
	name := differing[0]
	return fmt.Sprintf("%s (%s, not %s)", name, cmp.Or(was[name], "the default"), cmp.Or(is[name], "the default")), true
}

// settingsOf returns the values of a Command's flags, with one name for flags that replace each other.
func settingsOf(command []string) map[string]string {
	values := map[string]string{}
	for i := 2; i < len(command); i++ {
		switch flag := command[i]; {
		case flag == "--full":
			values["--basis"] = "none"
		case i+1 < len(command):
			i++
			flag = strings.Replace(flag, "--control-values", "--controls", 1)
			values[flag] = strings.TrimSpace(values[flag] + " " + command[i])
		}
	}
	dt, _ := strconv.ParseFloat(values["--dt"], 64)
	if prune, _ := strconv.ParseFloat(values["--prune"], 64); prune > dt*dt*(1-1e-9) && prune < dt*dt*(1+1e-9) {
		delete(values, "--prune")
	}
	if (values["--merge-order"] == "cheapest") == (values["--max-width"] != "") {
		delete(values, "--merge-order")
	}
	return values
}
