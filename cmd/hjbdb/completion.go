package main

import (
	"context"
	"errors"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// completeWord is the first argument with which the scripts ask for completions. The
// words before the cursor follow it. The answer has a candidate on each line, and
// anyFile among them if the shell should offer file names too.
const completeWord, anyFile = "__complete", ":files"

var completionScripts = map[string]string{
	"bash": `_hjbdb() {
    local current=${COMP_WORDS[COMP_CWORD]} program=$1 candidate
    local -a words=("${COMP_WORDS[@]:1:COMP_CWORD-1}")
    [[ $current == = ]] && words+=(=) current=
    case $program in '~/'* | '$HOME/'*) program=$HOME/${program#*/} ;; esac
    COMPREPLY=()
    while IFS= read -r candidate; do
        if [[ $candidate == :files ]]; then
            compopt -o filenames 2>/dev/null
            while IFS= read -r candidate; do COMPREPLY+=("$candidate"); done < <(compgen -f -- "$current")
        elif [[ $candidate == "$current"* && ($candidate != -* || $current == -*) ]]; then
            COMPREPLY+=("$candidate")
        fi
    done < <("$program" __complete "${words[@]}" 2>/dev/null)
}
complete -o default -F _hjbdb hjbdb
`,
	"zsh": `#compdef hjbdb
_hjbdb() {
    local program=${(Q)words[1]}
    local -a candidates before=("${(@Q)words[2,CURRENT-1]}")
    case $program in '~/'* | '$HOME/'*) program=$HOME/${program#*/} ;; esac
    compset -P 1 '--[^=]#=' && before+=("${IPREFIX%=}")
    candidates=(${(f)"$("$program" __complete "${before[@]}" 2>/dev/null)"})
    [[ $PREFIX == -* ]] || candidates=(${candidates:#-*})
    (( ${candidates[(Ie):files]} )) && _files
    compadd -- ${candidates:#:files}
}
if [[ ${funcstack[1]} == _hjbdb ]]; then _hjbdb; else compdef _hjbdb hjbdb; fi
`,
	"fish": `function __hjbdb_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l program (string replace -r -- '^(~|\$HOME)/' "$HOME/" $words[1])
    set -e words[1]
    set -l flag (string match -r -- '^--[^=]*=' "$current")
    if test -n "$flag"
        set -a words (string trim -r -c = -- $flag)
        set current (string replace -- $flag '' "$current")
    end
    for candidate in ($program __complete $words 2>/dev/null)
        if test "$candidate" = :files
            for path in (__fish_complete_path "$current")
                printf '%s\n' "$flag$path"
            end
        else if string match -q -- '-*' "$current"; or not string match -q -- '-*' $candidate
            printf '%s\n' "$flag$candidate"
        end
    end
end
complete -c hjbdb -f -a '(__hjbdb_complete)'
`,
}

func completionCommand(s *session) *cli.Command {
	shells := strings.Join(slices.Sorted(maps.Keys(completionScripts)), ", ")
	return &cli.Command{
		Name:      "completion",
		Usage:     "print the script that lets a shell complete commands, flags and ids",
		ArgsUsage: "SHELL",
		Description: describe("SHELL is one of "+shells+".",
			"completion bash > ~/.local/share/bash-completion/completions/hjbdb", "completion fish > ~/.config/fish/completions/hjbdb.fish"),
		Action: func(c *cli.Context) error {
			script, ok := completionScripts[c.Args().First()]
			if !ok {
				return usage.Errorf("there is no completion for %q; choose from %s", c.Args().First(), shells)
			}
			_, err := io.WriteString(s.stdout, script)
			return err
		},
	}
}

// complete returns all that may follow the words. The shell keeps what starts as the user's word does.
func (s *session) complete(ctx context.Context, commands []*cli.Command, words []string) []string {
	command := &cli.Command{Subcommands: commands}
	var open cli.Flag // the flag whose value comes next
	arguments := 0
	words, inWord := rejoin(words)
	if inWord {
		return nil
	}
	for _, word := range words {
		switch {
		case open != nil:
			if slices.Contains(open.Names(), "db") {
				s.db = expandPath(word)
			}
			open = nil
		case strings.HasPrefix(word, "-"):
			open = valueFlag([]*cli.Command{command}, strings.TrimLeft(word, "-"))
		case command.Command(word) != nil:
			command = command.Command(word)
		default:
			arguments++
		}
	}
	if open != nil {
		return s.flagCandidates(ctx, open)
	}
	candidates := []string{"--help"}
	for _, flag := range command.VisibleFlags() {
		candidates = append(candidates, "--"+flag.Names()[0])
	}
	for _, subcommand := range command.VisibleCommands() {
		candidates = append(candidates, subcommand.Name)
	}
	names := strings.Fields(command.ArgsUsage)
	switch {
	case command.Name == "":
		return append(candidates, "help", "--version")
	case arguments < len(names):
		return append(candidates, s.candidates(ctx, names[arguments])...)
	case strings.Contains(command.ArgsUsage, "..."):
		return append(candidates, s.candidates(ctx, names[len(names)-1])...)
	}
	return candidates
}

// rejoin undoes bash's splitting of words at = and :, and makes two words of --flag=value.
// It tells whether the cursor is then inside a word that is no flag, as after --set a=.
func rejoin(pieces []string) (words []string, inWord bool) {
	var whole []string
	for _, piece := range pieces {
		isSeparator := piece != "" && strings.Trim(piece, "=:") == ""
		if len(whole) > 0 && (inWord || isSeparator) {
			whole[len(whole)-1] += piece
		} else {
			whole = append(whole, piece)
		}
		inWord = isSeparator
	}
	for i, word := range whole {
		flag, value, hasValue := strings.Cut(word, "=")
		switch {
		case !hasValue || !strings.HasPrefix(word, "--"):
			words = append(words, word)
		case value == "" && inWord && i == len(whole)-1:
			return append(words, flag), false
		default:
			words = append(words, flag, value)
		}
	}
	return words, inWord
}

// expandPath reads a path as it is typed: a shell hands it over with its ~, its variables and perhaps its quotes.
func expandPath(typed string) string {
	if _, err := os.Stat(typed); err == nil {
		return typed
	}
	path := strings.NewReplacer(`\ `, " ", `"`, "", "'", "").Replace(typed)
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		path = "$HOME/" + rest
	}
	return os.ExpandEnv(path)
}

// flagCandidates returns the choices that a flag lists when it refuses a value, or else what its help calls the value.
func (s *session) flagCandidates(ctx context.Context, flag cli.Flag) []string {
	generic, ok := flag.(*cli.GenericFlag)
	if !ok {
		return nil
	}
	if err := generic.Value.Set(""); err != nil {
		if choices, ok := strings.CutPrefix(err.Error(), "choose from "); ok {
			return strings.Split(choices, ", ")
		}
	}
	_, quoted, _ := strings.Cut(generic.Usage, "`")
	placeholder, _, _ := strings.Cut(quoted, "`")
	return s.candidates(ctx, placeholder)
}

// candidates returns the words that fit a placeholder of the help, such as PROBLEM or [FILE].
func (s *session) candidates(ctx context.Context, placeholder string) []string {
	switch name := strings.Trim(placeholder, "[]."); name {
	case "PROBLEM":
		return append(examples.Names(), anyFile)
	case "EXAMPLE":
		return examples.Names()
	case "SHELL":
		return slices.Sorted(maps.Keys(completionScripts))
	case "RUN", "ID":
		return s.storedIDs(ctx, name == "ID")
	case "FILE", "FOLDER", "OTHER.db":
		return []string{anyFile}
	}
	return nil
}

// storedIDs lists the ids and tags of the runs, and of the bases if asked. A store
// that is locked or damaged gives none, since a key press must not wait.
func (s *session) storedIDs(ctx context.Context, withBases bool) []string {
	s.lockTimeout = time.Nanosecond
	names := []string{"latest"}
	_ = s.store().View(ctx, func(r *storage.Reader) error {
		runs, runsErr := r.Runs()
		bases, basesErr := r.Bases()
		tags, tagsErr := r.Tags()
		add := func(id string) { names = append(append(names, short(id)), tags[id]...) }
		for _, run := range runs {
			add(run.ID)
		}
		for _, basis := range bases {
			if withBases {
				add(basis.ID)
			}
		}
		return errors.Join(runsErr, basesErr, tagsErr)
	})
	return names
}
