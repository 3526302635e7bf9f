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
	// codeBlock matches the name of the file that a block goes to, if there is one, then its language and its text.
	codeBlock = regexp.MustCompile("(?s)(?:(?:Save this as|Add these lines to) `([^`]+)`:\n\n(?:<img [^\n]*\n\n)?)?```(\\w+)\n(.*?)```")
	link      = regexp.MustCompile(`(?:\]\(|src=")([^)#:"\s]*)(?:#([^)]+))?[)"]`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)$`)
	numeral   = regexp.MustCompile(`-?\d+(\.\d+)?(e[-+]\d+)?`)
)

func manualPages(t *testing.T) []string {
	t.Helper()
	pages, err := filepath.Glob("../../docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("the manual was not found: %v", err)
	}
	return append(pages, "../../README.md", "../../CHANGELOG.md")
}

func readPage(t *testing.T, path string) string {
	t.Helper()
	raw, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(raw), "\r\n", "\n")
}

func TestManualLinks(t *testing.T) {
	for _, page := range manualPages(t) {
		for _, match := range link.FindAllStringSubmatch(readPage(t, page), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if match[2] != "" && !slices.Contains(anchors(readPage(t, target)), match[2]) {
				t.Errorf("%s: %s has no heading %q", page, target, match[2])
			}
		}
	}
}

// anchors returns the names by which links reach a page's headings.
func anchors(page string) (names []string) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, match := range heading.FindAllStringSubmatch(page, -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(match[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func TestGalleryHasEveryExample(t *testing.T) {
	gallery := readPage(t, "../../docs/gallery.md")
	files, err := filepath.Glob("../../examples/*.toml")
	if err != nil || len(files) == 0 {
		t.Fatalf("the examples were not found: %v", err)
	}
	for _, file := range files {
		name := strings.TrimSuffix(filepath.Base(file), ".toml")
		if !strings.Contains(gallery, "hjbdb solve "+name+" ") && !strings.Contains(gallery, "hjbdb solve "+name+"\n") {
			t.Errorf("the gallery lacks %s", name)
		}
	}
}

// TestManual reads each page as a user would, in an empty folder: it saves the files, runs the hjbdb commands,
// and looks for each line of output that the page shows. Commands that need Slurm have a test of their own.
func TestManual(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("the commands are written for a POSIX shell")
	}
	for _, page := range manualPages(t) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			if filepath.Base(page) == "gallery.md" && os.Getenv("HJBDB_SLOW") == "" {
				t.Skip("set HJBDB_SLOW=1 to solve and draw every example")
			}
			t.Parallel()
			text := readPage(t, page)
			r := reader{t: t, folder: t.TempDir()}
			for _, block := range codeBlock.FindAllStringSubmatch(text, -1) {
				r.follow(block[1], block[2], block[3])
			}
			if shown := strings.Count(text, "\n$ hjbdb "); r.commands < shown {
				t.Errorf("ran %d commands, though %d stand behind a prompt", r.commands, shown)
			}
		})
	}
}

// reader follows one page.
type reader struct {
	t        *testing.T
	folder   string
	commands int
	// output is that of the last command, and toAccuracy tells whether the last solve asked for an accuracy.
	output     string
	toAccuracy bool
}

func (r *reader) follow(file, language, block string) {
	if file != "" {
		path := filepath.Join(r.folder, file)
		before, _ := os.ReadFile(path) // a new file has no lines yet
		if err := os.WriteFile(path, append(before, block...), 0o600); err != nil {
			r.t.Fatal(err)
		}
		return
	}
	for line := range strings.Lines(block) {
		switch {
		case language == "sh" && strings.HasPrefix(line, "hjbdb "):
			r.run(line)
		case language == "console" && strings.HasPrefix(line, "$ hjbdb "):
			r.run(line[2:])
		case language == "console":
			matches := func(printed string) bool { return r.sameLine(line, printed) }
			if !slices.ContainsFunc(strings.Split(r.output, "\n"), matches) {
				r.t.Errorf("the page shows\n%sbut the command printed\n%s", line, r.output)
			}
		}
	}
}

func (r *reader) run(line string) {
	r.commands++
	if strings.Contains(line, "--slurm") {
		return
	}
	if strings.HasPrefix(line, "hjbdb solve ") {
		r.toAccuracy = strings.Contains(line, "--accuracy")
	}
	var stderr bytes.Buffer
	command := exec.CommandContext(r.t.Context(), "sh", "-c", line)
	command.Dir = r.folder
	command.Env = append(os.Environ(), "HJBDB=")
	command.Stderr = &stderr
	output, err := command.Output()
	if err != nil {
		r.t.Fatalf("%s%v: %s", line, err, &stderr)
	}
	r.output = string(output)
}

// sameLine lets the last digit differ, as it may between processors. A solve to an accuracy may then also choose
// other intervals, so its costs need only agree to the loosest accuracy of the manual, and of its other lines the words.
func (r *reader) sameLine(shown, printed string) bool {
	words := func(line string) []string { return strings.Fields(numeral.ReplaceAllString(line, "#")) }
	if !slices.Equal(words(shown), words(printed)) {
		return false
	}
	tolerance := 2e-5
	if r.toAccuracy {
		if !strings.HasPrefix(shown, "cost ") && !strings.HasPrefix(shown, "lower bound ") {
			return true
		}
		tolerance = 1e-3
	}
	return slices.EqualFunc(numeral.FindAllString(shown, -1), numeral.FindAllString(printed, -1), func(a, b string) bool {
		x, _ := strconv.ParseFloat(a, 64)
		y, _ := strconv.ParseFloat(b, 64)
		return math.Abs(x-y) <= tolerance*math.Abs(y)
	})
}
