package main

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestTabCompletesInRealShells(t *testing.T) {
	if os.Getenv("HJBDB_EXTERNAL") != "1" {
		t.Skip("needs bash, zsh and fish; set HJBDB_EXTERNAL=1")
	}
	home := t.TempDir()
	script, scriptErr := filepath.Abs("testdata/press_tab.py")
	program, programErr := exec.LookPath("hjbdb")
	if scriptErr != nil || programErr != nil {
		t.Fatal(scriptErr, programErr)
	}
	t.Chdir(home)
	t.Setenv("HOME", home)
	if err := os.Symlink(filepath.Dir(program), "bin"); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command(program, "solve", "heat", "--full", "--dt", "0.5", "--db", "s.db", "--tag", "coarse").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	// Tab is pressed at the bar, and must add what follows it.
	lines := []string{
		"hjbdb query path --db ~/s.db co|arse",
		"hjbdb query path --db $HOME/s.db co|arse",
		"hjbdb query path --db=s.db co|arse",
		"hjbdb query list --db=s.|db",
		"hjbdb solve --scheme=tra|pezoid",
		"hjbdb solve --set a=1 burg|ers",
		"hjbdb solve --set=a=1 --reuse-b|asis",
		"~/bin/hjbdb swe|ep",
	}
	for _, shell := range []string{"bash", "zsh", "fish"} {
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		defer cancel()
		args := []string{script, shell}
		for _, line := range lines {
			typed, _, _ := strings.Cut(line, "|")
			args = append(args, typed)
		}
		out, err := exec.CommandContext(ctx, "/usr/bin/python3", args...).CombinedOutput()
		if want := strings.ReplaceAll(strings.Join(lines, "\n"), "|", "") + "\n"; err != nil || string(out) != want {
			t.Errorf("%s: %v\n%s", shell, err, out)
		}
	}
}
