package main

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestGroupedHelpListsEachFlagOnce(t *testing.T) {
	listedFlag := regexp.MustCompile(`(?m)^   --([a-z-]+)`)
	for _, name := range []string{"solve", "sweep", "study"} {
		var stdout, stderr bytes.Buffer
		if run(t.Context(), []string{name, "--help"}, &stdout, &stderr) != 0 {
			t.Fatal(&stderr)
		}
		_, options, _ := strings.Cut(stdout.String(), "OPTIONS:\n")
		var listed, want []string
		for _, match := range listedFlag.FindAllStringSubmatch(options, -1) {
			listed = append(listed, match[1])
		}
		if name == "solve" && (!strings.HasPrefix(options, "   --accuracy") || !strings.Contains(options, "\nTHE PLAIN TREE")) {
			t.Errorf("the flags are not grouped, with --accuracy first:\n%s", options)
		}
		for _, flag := range newApp(&session{}).Command(name).Flags {
			want = append(want, flag.Names()[0])
		}
		slices.Sort(listed)
		slices.Sort(want)
		if !slices.Equal(listed, want) {
			t.Errorf("%s --help lists %v, want %v", name, listed, want)
		}
	}
}
