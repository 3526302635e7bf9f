package settings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/storage"
)

// Key returns the text of the settings that determine a result, which its id hashes.
func Key(r Result) string {
	var parts []string
	for _, s := range Identifying() {
		switch {
		case !s.appliesTo(r):
		case s.Spelling != nil && (s.Part != OfTree || !r.ToAccuracy()): // a sampling time is no tree's step
			parts = append(parts, s.Spelling(r))
		case s.asked(r) != nil:
			parts = append(parts, fmt.Sprintf("{--%s %s}", s.Name, s.asked(r).Text(idDigits)))
		}
	}
	return strings.Join(parts, " ")
}

// shaping returns the settings that the stored command of a run, or else of a basis, may give.
func shaping(r Result) (shaping []*Setting) {
	flags := OfflineFlags()
	if r.Run != nil {
		flags = SolveFlags()
	}
	for _, f := range flags {
		if !f.nested && !f.Setting.Amended {
			shaping = append(shaping, f.Setting)
		}
	}
	return shaping
}

// Command returns the arguments of the command that makes a run, or else a basis, of a stored problem.
func Command(problemID string, r Result) []string {
	arguments := []string{"offline", reference(problemID).Text(0)}
	if r.Run != nil {
		arguments[0] = "solve"
	}
	if r.Run == nil && r.ToAccuracy() {
		return append(arguments, "--accuracy", Exact(DefaultAccuracy)) // every accuracy has the same offline stage
	}
	for _, s := range shaping(r) {
		arguments = append(arguments, s.arguments(r)...)
	}
	return arguments
}

// Repeat returns the arguments of the command that repeats a stored run as it is now.
func Repeat(run *storage.Run) []string {
	arguments := slices.Clone(run.Command)
	for _, s := range Table {
		if s.Amended && len(arguments) > 0 {
			arguments = append(arguments, s.arguments(Result{Run: run})...)
		}
	}
	return arguments
}

// arguments returns the words that give the setting its value in a result.
func (s *Setting) arguments(r Result) (words []string) {
	flag := "--" + s.Name
	switch value := s.asked(r).(type) {
	case nil:
	case onOff:
		words = []string{flag}
	case texts:
		for _, text := range value {
			words = append(words, flag, text)
		}
	default:
		words = []string{flag, value.Text(idDigits)}
	}
	return words
}
