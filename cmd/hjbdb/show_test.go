package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
)

// printedFields runs a command, and returns the fields of its JSON.
func printedFields(t *testing.T, arguments ...string) (fields map[string]json.RawMessage) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if run(t.Context(), append(arguments, "--json"), &stdout, &stderr) != 0 {
		t.Fatalf("%q: %s", arguments, &stderr)
	}
	must(t, json.Unmarshal(stdout.Bytes(), &fields))
	return fields
}

func TestTheShownCommandRepeatsTheResult(t *testing.T) {
	enterRelease(t)
	for _, command := range []string{
		"offline chain.toml --dt 0.25 --prune 0 --scheme trapezoid --rank 2 --deim-rank 3 --criterion squares",
		"offline chain.toml --snapshots constant --initial x1 --initial x1^2 --energy 0.9",
		"solve chain.toml --dt 0.25 --reuse-basis --control-values -1,0.25 --polish",
		"solve chain.toml --dt 0.333333333333 --full --max-width 4 --merge-order index --merge-scope all --keep path --polish",
	} {
		first := printedFields(t, append(strings.Fields(command), "--tag", "made")...)
		var arguments []string
		must(t, json.Unmarshal(printedFields(t, "query", "show", "made")["arguments"], &arguments))
		again := printedFields(t, arguments...)
		for _, name := range []string{"basis", "run", "polished"} {
			if !bytes.Equal(first[name], again[name]) || string(again["cached"]) != "true" {
				t.Errorf("%q, shown as %q: %s was %s, and is %s (cached: %s)", command, arguments, name, first[name], again[name], again["cached"])
			}
		}
	}
}
