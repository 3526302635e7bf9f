package tomltree

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"
)

func show(v *Value) string {
	items := make([]string, len(v.Items))
	for i, item := range v.Items {
		if items[i] = show(item); v.Kind == Table {
			items[i] = fmt.Sprintf("%s@%d=%s", item.Key, item.Line, items[i])
		}
	}
	switch v.Kind {
	case Table, Array:
		return "(" + strings.Join(items, " ") + ")"
	case Number:
		return fmt.Sprint(v.Number)
	}
	return "<" + v.Text + ">"
}

var readings = map[string]string{
	"```toml\na = 1\n```":                     "(a@2=1)",
	"a = [.5, 2., −1, 1.0D–3, 010, 1_000]":    "(a@1=(0.5 2 -1 0.001 10 1000))",
	"# it's “so\n[s.θ]\n\n\u00a0σ₁ = “1 + x”": "(s@2=(θ@2=(σ₁@4=<1 + x>)))",
	`a = "say “so” # \"" # b`:                 `(a@1=<say “so” # ">)`,
	"a = \"b”\nc = ‘d’":                       "(a@1=<b> c@2=<d>)",
	"a = '''\nθ\n'''\nb = { c.d = 'e\\' }":    "(a@1=<θ\n> b@4=(c@4=(d@4=<e\\>)))",
}

func TestReadings(t *testing.T) {
	for text, want := range readings {
		if v, err := Parse(text); err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := show(v); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestMistakesHaveLines(t *testing.T) {
	for _, text := range []string{"a = 1\na = 2", "a = 1\n[a.b]", "\n[[a]]", "\na = 1,5\n", "\na = u - y\n\n", "\na = \"b\nc = 1", "\na = " + strings.Repeat("[", 99)} {
		_, err := Parse(text)
		if mistake, ok := errors.AsType[*Error](err); !ok || mistake.Line != 2 {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range readings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := Parse(text); err != nil {
			if mistake, ok := errors.AsType[*Error](err); !ok || mistake.Line > 1+strings.Count(text, "\n") {
				t.Errorf("%q: %v", text, err)
			}
		}
		if v, err := Parse("a = " + Quote(text)); utf8.ValidString(text) && (err != nil || v.Items[0].Text != text) {
			t.Errorf("%q does not survive quoting: %v", text, err)
		}
	})
}
