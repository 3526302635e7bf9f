package main

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// arrange rewrites a command line as "command flags -- arguments", because the
// library reads no flag after the first argument.
func arrange(commands []*cli.Command, args []string) ([]string, error) {
	var flags, words []string
	help := len(args) == 0
	for i := 0; i < len(args); i++ {
		arg := args[i]
		name := strings.TrimLeft(args[i], "-")
		switch {
		case arg == "--":
			words = append(words, args[i+1:]...)
			i = len(args)
		case name == arg || name == "":
			words = append(words, arg)
		case name == "help" || name == "h":
			help = true
		case name == "version" || name == "v":
			return []string{"--version"}, nil
		case valueFlag(named(commands, words), name) == nil:
			flags = append(flags, arg)
		case i+1 == len(args) || strings.HasPrefix(args[i+1], "--"):
			return nil, usage.Errorf("%s needs a value", arg)
		default:
			i++
			flags = append(flags, arg+"="+args[i])
		}
	}

	var path []string
	for len(commands) > 0 {
		if len(words) > 0 && words[0] == "help" {
			help = true
			words = words[1:]
			continue
		}
		var names []string
		for _, command := range commands {
			if !command.Hidden {
				names = append(names, strings.Join(append(slices.Clone(path), command.Name), " "))
			}
		}
		if len(words) == 0 {
			if help {
				break
			}
			return nil, usage.Errorf("a command is missing; choose from: %s", strings.Join(names, ", "))
		}
		at := slices.IndexFunc(commands, func(c *cli.Command) bool { return c.HasName(words[0]) })
		if at < 0 {
			return nil, usage.Errorf("unknown command %q; choose from: %s", words[0], strings.Join(names, ", "))
		}
		path = append(path, words[0])
		commands = commands[at].Subcommands
		words = words[1:]
	}
	if help {
		return append(path, "--help"), nil
	}
	return slices.Concat(path, flags, []string{"--"}, words), nil
}

// named returns the command that the words so far name, or all that they still may name.
// One command's switch can be another's flag with a value.
func named(commands []*cli.Command, words []string) []*cli.Command {
	for _, word := range words {
		at := slices.IndexFunc(commands, func(c *cli.Command) bool { return c.HasName(word) })
		if at < 0 {
			break
		}
		if len(commands[at].Subcommands) == 0 {
			return commands[at : at+1]
		}
		commands = commands[at].Subcommands
	}
	return commands
}

// valueFlag returns a flag of these commands that has this name and is followed by a value, or nil.
func valueFlag(commands []*cli.Command, name string) cli.Flag {
	for _, command := range commands {
		for _, flag := range command.Flags {
			if _, boolean := flag.(*cli.BoolFlag); !boolean && slices.Contains(flag.Names(), name) {
				return flag
			}
		}
		if flag := valueFlag(command.Subcommands, name); flag != nil {
			return flag
		}
	}
	return nil
}
