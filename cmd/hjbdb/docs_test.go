package main

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	savedBlock   = regexp.MustCompile("(?s)Save this as `(.+?)`:\n\n```\\w+\n(.*?)```")
	consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")
)

// TestTutorial saves the tutorial's files, runs its commands, and looks for each line of output that it shows.
func TestTutorial(t *testing.T) {
	raw, err := os.ReadFile("../../docs/tutorial.md")
	if err != nil {
		t.Fatal(err)
	}
	page := strings.ReplaceAll(string(raw), "\r\n", "\n")
	t.Chdir(t.TempDir())
	t.Setenv("HJBDB", "")
	for _, block := range savedBlock.FindAllStringSubmatch(page, -1) {
		if err := os.WriteFile(block[1], []byte(block[2]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var stdout, stderr bytes.Buffer
	commands := 0
	for _, block := range consoleBlock.FindAllStringSubmatch(page, -1) {
		for line := range strings.Lines(block[1]) {
			if args, ok := strings.CutPrefix(line, "$ hjbdb "); ok {
				stdout.Reset()
				if commands++; run(t.Context(), strings.Fields(args), &stdout, &stderr) != 0 {
					t.Fatalf("%s%s", line, &stderr)
				}
				continue
			}
			shown := func(printed string) bool {
				return slices.EqualFunc(strings.Fields(printed), strings.Fields(line), sameWordOrNumber)
			}
			if !slices.ContainsFunc(strings.Split(stdout.String(), "\n"), shown) {
				t.Errorf("the tutorial shows\n%sbut the command printed\n%s", line, &stdout)
			}
		}
	}
	if want := strings.Count(page, "$ hjbdb"); commands != want || want == 0 {
		t.Errorf("ran %d of %d commands", commands, want)
	}
}

// sameWordOrNumber lets the last digit differ, as it may between processors.
func sameWordOrNumber(a, b string) bool {
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	return a == b || errA == nil && errB == nil && math.Abs(x-y) <= 2e-5*math.Abs(y)
}

var (
	shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")
	link       = regexp.MustCompile(`\]\(([^)#:]+)[)#]`)
)

// TestManual follows each page's links, and runs its hjbdb commands in order in an empty folder.
// Those that need Slurm have a test of their own.
func TestManual(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("the commands are written for a POSIX shell")
	}
	pages, _ := filepath.Glob("../../docs/*.md")
	commands := 0
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, target := range link.FindAllSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), string(target[1]))); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
		folder := t.TempDir()
		for _, block := range shellBlock.FindAllSubmatch(text, -1) {
			for line := range strings.Lines(string(block[1])) {
				if !strings.HasPrefix(line, "hjbdb ") || strings.Contains(line, "--slurm") {
					continue
				}
				command := exec.CommandContext(t.Context(), "sh", "-c", line)
				command.Dir, command.Env, commands = folder, append(os.Environ(), "HJBDB="), commands+1
				if output, err := command.CombinedOutput(); err != nil {
					t.Errorf("%s: %s%v: %s", page, line, err, output)
				}
			}
		}
	}
	if commands < 20 {
		t.Errorf("only %d commands were found", commands)
	}
}
