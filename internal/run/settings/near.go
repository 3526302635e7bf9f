package settings

import (
	"cmp"
	"fmt"
	"maps"
)

// OneDifference tells how a stored result differs from a wanted one of its kind, if it does in just one setting.
func OneDifference(stored, wanted Result) (difference string, ok bool) {
	was := chosen(stored)
	is := chosen(wanted)
	names := maps.Clone(was)
	maps.Copy(names, is)
	count := 0
	for name := range names {
		if was[name] != is[name] {
			count++
			difference = fmt.Sprintf("--%s (%s, not %s)", name, cmp.Or(was[name], "not given"), cmp.Or(is[name], "not given"))
		}
	}
	return difference, count == 1
}

// chosen returns the values in a result's command, but for those that only follow from others.
func chosen(r Result) map[string]string {
	values := map[string]string{}
	for _, s := range shaping(r) {
		value := s.asked(r)
		// A switch that skips the offline stage shows as the lack of a basis.
		mirrorsBasis := s.SkipsOffline && s.Kind.Switch
		if value == nil || mirrorsBasis || s.Implied != nil && s.Implied(r) {
			continue
		}
		values[cmp.Or(s.Replaces, s.Name)] = value.Text(idDigits)
	}
	return values
}
