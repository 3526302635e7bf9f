package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// clientWord is the first argument with which the Python and MATLAB clients call:
//
//	hjbdb __client FOLDER [progress]
//
// The command line is in FOLDER/arguments, each word ended by a zero byte, so that no shell reads a user's text.
// The reply goes to FOLDER/reply.json. Notes still go to stderr, and with "progress" the bar does too, as on a terminal.
// A problem that the user gave as a dict or a struct is FOLDER/problem.toml.
const clientWord = "__client"

// reply is all that a client learns of a command, but for the exit status.
type reply struct {
	// Result is what --json prints, and Text what the command prints without it. A failure may have them too.
	Result   report   `json:"result,omitempty"`
	Text     string   `json:"text"`
	Warnings []string `json:"warnings"`
	Error    string   `json:"error"`
}

// serve carries out a client's command, and returns the exit status.
func (s *session) serve(ctx context.Context, folder string, options []string) int {
	raw, err := os.ReadFile(filepath.Join(folder, "arguments"))
	if err != nil {
		return s.conclude(ctx, err)
	}
	var text strings.Builder
	s.stdout = &text
	s.reply = &reply{Warnings: []string{}}
	s.bar.forced = slices.Contains(options, "progress")
	failure := s.execute(ctx, strings.Split(strings.TrimSuffix(string(raw), "\x00"), "\x00"))

	s.reply.Text = text.String()
	if failure != nil {
		s.reply.Error = hideProblemFile(folder, failure.Error())
	}
	for i, warning := range s.reply.Warnings {
		s.reply.Warnings[i] = hideProblemFile(folder, warning)
	}
	encoded, err := json.Marshal(s.reply)
	if err == nil {
		err = os.WriteFile(filepath.Join(folder, "reply.json"), encoded, 0o600)
	}
	if err != nil {
		return s.conclude(ctx, fmt.Errorf("writing the reply: %w", err))
	}
	return exitStatus(ctx, failure)
}

// hideProblemFile takes the client's temporary files, and their line numbers, out of a message. The user never saw them.
func hideProblemFile(folder, message string) string {
	const mark = "\x00"
	message = strings.ReplaceAll(message, folder+string(filepath.Separator), mark)
	message = regexp.MustCompile(mark+`[\w.]+(:\d+)?: `).ReplaceAllString(message, "")
	return strings.NewReplacer(mark+"problem.toml", "PROBLEM", mark, "").Replace(message)
}
