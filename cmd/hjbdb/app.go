package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/internal/version"
)

func newApp(s *session) *cli.App {
	app := &cli.App{
		Name:      "hjbdb",
		Usage:     "feedback control of PDEs and ODEs by dynamic programming on a tree",
		UsageText: "hjbdb COMMAND [ARGUMENT...] [FLAG...]",
		Version:   version.String(),
		Description: describe(`PROBLEM is a file, a built-in example's name or a stored problem's id.
Any unique prefix of an id will do, and so will "latest".
Flags may stand before or after arguments.
Exit status: 0 done, 1 failed, 2 bad usage or input, 130 interrupted.`,
			"solve burgers", "query path latest", "init heat mine.toml", "help solve"),
		Commands: []*cli.Command{
			initCommand(s),
			validateCommand(s),
			offlineCommand(s),
			solveCommand(s),
			sweepCommand(s),
			studyCommand(s),
			queryCommand(s),
			compareCommand(s),
			simulateCommand(s),
			plotCommand(s),
			reportCommand(s),
			exportCommand(s),
			tagCommand(s),
			rmCommand(s),
			gcCommand(s),
			mergeCommand(s),
			checkCommand(s),
			completionCommand(s),
			sweepTaskCommand(),
		},
		HideHelpCommand: true,
		Writer:          s.stdout,
		ErrWriter:       s.stderr,
		OnUsageError:    flagError,
		// Without a handler the library exits by itself, with its own codes.
		ExitErrHandler: func(*cli.Context, error) {},
	}
	configure(app.Commands, app.Name)
	for _, name := range []string{"solve", "sweep", "study"} {
		command := app.Command(name)
		command.CustomHelpTemplate = groupedHelp(command.Flags)
	}
	return app
}

// configure gives all commands the same usage line, argument check and usage errors.
func configure(commands []*cli.Command, parent string) {
	for _, command := range commands {
		name := parent + " " + command.Name
		command.UsageText = strings.TrimSpace(name+" "+command.ArgsUsage) + " [FLAG...]"
		command.HideHelpCommand = true
		command.OnUsageError = flagError
		if len(command.Subcommands) == 0 {
			command.Before = checkArguments
		}
		configure(command.Subcommands, name)
	}
}

// checkArguments holds the arguments against ArgsUsage, where brackets mark an optional
// one, and dots one that may be repeated. It also refuses two forms of output.
func checkArguments(c *cli.Context) error {
	names := strings.Fields(c.Command.ArgsUsage)
	if err := exclude(c, "json", "format"); err != nil {
		return err
	}
	switch n := c.NArg(); {
	case n > len(names) && !strings.Contains(c.Command.ArgsUsage, "..."):
		return usage.Errorf("unexpected argument %q; usage: %s", c.Args().Get(len(names)), c.Command.UsageText)
	case n < len(names) && !strings.HasPrefix(names[n], "["):
		return usage.Errorf("%s is missing; see `%s --help`", names[n], c.Command.HelpName)
	}
	return nil
}

func flagError(c *cli.Context, err error, _ bool) error {
	message := strings.NewReplacer("flag provided but not defined: -", "unknown flag --", "for flag -", "for --").Replace(err.Error())
	return usage.Errorf("%s; see `%s --help`", message, c.Command.HelpName)
}

// describe returns a command's help text, followed by examples.
func describe(text string, examples ...string) string {
	return text + "\n\nExamples:\n  hjbdb " + strings.Join(examples, "\n  hjbdb ")
}
