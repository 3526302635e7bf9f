package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"
)

// The files in testdata/release were written by the release, commit 9d7a66c, and are never made anew.
// A transcript has a line "$ ARGUMENTS" for each command, and then the JSON that the release printed.
// store.db.gz is the store that solves.txt left.

// enterRelease goes to a copy of the release's files.
func enterRelease(t *testing.T) {
	folder := t.TempDir()
	must(t, os.CopyFS(folder, os.DirFS("testdata/release")))
	t.Chdir(folder)
	t.Setenv("HJBDB", "")
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fileLines(t *testing.T, path string) []string {
	text, err := os.ReadFile(path)
	must(t, err)
	return strings.Split(strings.TrimSpace(strings.ReplaceAll(string(text), "\r", "")), "\n")
}

// repeatTranscript runs a transcript's commands, and compares all fields but those named. It returns what they printed.
func repeatTranscript(t *testing.T, path string, varying ...string) (printed []string) {
	for pair := range slices.Chunk(fileLines(t, path), 2) {
		var stdout, stderr bytes.Buffer
		if run(t.Context(), append(strings.Fields(pair[0])[1:], "--json"), &stdout, &stderr) != 0 {
			t.Fatalf("%s: %s", pair[0], &stderr)
		}
		for _, difference := range jsonDifferences("", json.RawMessage(pair[1]), stdout.Bytes(), varying) {
			t.Errorf("%s: %s", pair[0], difference)
		}
		printed = append(printed, stdout.String())
	}
	return printed
}

// jsonDifferences lists where got departs from want. It may have more fields, and any value in those that vary.
func jsonDifferences(path string, want, got json.RawMessage, varying []string) (differences []string) {
	var wantFields, gotFields map[string]json.RawMessage
	var wantList, gotList []json.RawMessage
	switch {
	case want[0] == '{' && json.Unmarshal(want, &wantFields) == nil && json.Unmarshal(got, &gotFields) == nil:
		for name, field := range wantFields {
			if gotFields[name] == nil {
				differences = append(differences, fmt.Sprintf("%s/%s is missing", path, name))
			} else if !slices.Contains(varying, name) {
				differences = append(differences, jsonDifferences(path+"/"+name, field, gotFields[name], varying)...)
			}
		}
	case want[0] == '[' && json.Unmarshal(want, &wantList) == nil && json.Unmarshal(got, &gotList) == nil && len(wantList) == len(gotList):
		if strings.HasSuffix(path, "/arguments") { // the order of flags means nothing
			byText := func(a, b json.RawMessage) int { return bytes.Compare(a, b) }
			slices.SortFunc(wantList, byText)
			slices.SortFunc(gotList, byText)
		}
		for i := range wantList {
			differences = append(differences, jsonDifferences(fmt.Sprint(path, "/", i), wantList[i], gotList[i], varying)...)
		}
	case !sameJSONValue(string(want), string(got)):
		differences = append(differences, fmt.Sprintf("%s is %s, but was %s", path, got, want))
	}
	return differences
}

// sameJSONValue lets numbers differ as they may between processors.
func sameJSONValue(want, got string) bool {
	x, errWant := strconv.ParseFloat(want, 64)
	y, errGot := strconv.ParseFloat(got, 64)
	return want == got || errWant == nil && errGot == nil && math.Abs(x-y) <= 1e-5*math.Abs(x)+1e-7
}

// incidental are the fields that tell of the machine, the build or the wording, and not of a result.
var incidental = []string{"seconds", "offline", "solve", "store", "created", "version", "bytes", "bytes_before", "bytes_after", "warnings", "command", "iterations"}

// An id that changed would turn every user's store into cache misses.
func TestReleasedIDsStay(t *testing.T) {
	enterRelease(t)
	repeatTranscript(t, "ids.txt")
}

func TestReleasedCommandsGiveTheSameJSON(t *testing.T) {
	enterRelease(t)
	for _, transcript := range []string{"solves.txt", "queries.txt", "others.txt"} {
		repeatTranscript(t, transcript, incidental...)
	}
}

func TestReleasedStoreAnswersAsBefore(t *testing.T) {
	enterRelease(t)
	packed, err := os.ReadFile("store.db.gz")
	must(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	store, err := io.ReadAll(reader)
	must(t, err)
	must(t, os.WriteFile("hjbdb.db", store, 0o600))

	repeatTranscript(t, "queries.txt", "created")
	for _, printed := range repeatTranscript(t, "solves.txt", "seconds", "warnings", "cached", "basis_reused") {
		if !strings.Contains(printed, `"cached":true`) {
			t.Errorf("computed again: %s", printed)
		}
	}
}

// Each line of flags.txt has a command and its flags. Those that take a value end in "=".
func TestReleasedFlagsStay(t *testing.T) {
	for _, line := range fileLines(t, "testdata/release/flags.txt") {
		name, flags, _ := strings.Cut(line, ":")
		found := named(newApp(&session{}).Commands, strings.Fields(name))
		if len(found) != 1 {
			t.Fatalf("the command %s is gone", name)
		}
		var present []string
		for _, flag := range found[0].Flags {
			spelling := "--" + flag.Names()[0]
			if _, boolean := flag.(*cli.BoolFlag); !boolean {
				spelling += "="
			}
			present = append(present, spelling)
		}
		for flag := range strings.FieldsSeq(flags) {
			if !slices.Contains(present, flag) {
				t.Errorf("%s has lost %s", name, flag)
			}
		}
	}
}
