package formula

import (
	"fmt"
	"strings"
	"testing"
)

// bracketed writes an expression with every operation in brackets.
func bracketed(e *Expr) string {
	args := make([]string, len(e.Args))
	for i, a := range e.Args {
		args[i] = bracketed(a)
	}
	switch e.Kind {
	case Number:
		return fmt.Sprint(e.Value)
	case Name:
		return e.Name
	case Negation:
		return "(-" + args[0] + ")"
	case Operator:
		return "(" + args[0] + e.Name + args[1] + ")"
	case Call:
		return e.Name + "(" + strings.Join(args, ",") + ")"
	case Element:
		return args[0] + "[" + strings.Join(args[1:], ",") + "]"
	}
	return "[" + strings.Join(args, ",") + "]"
}

var readings = map[string]string{
	"-y^2": "(-(y^2))", "2^3**2": "(2^(3^2))", "2^-1*4": "((2^(-1))*4)", "8/4/2": "((8/4)/2)", "1-2-3": "((1-2)-3)",
	"3 > 1 + 1": "(3>(1+1))", "-A*y": "((-A)*y)", "B*[u1, u2]": "(B*[u1,u2])", "y[2]^2": "(y[2]^2)",
	"1.0D-3 + .5 + 2.": "((0.001+0.5)+2)", "max(a,\n\t+b)": "max(a,b)",
	"−y² × x₁ · 10⁻³": "(((-(y^2))*x1)*(10^(-3)))", "\u00b5\u00a0≤\u200b √(ϕ)": "(\u03bc<=sqrt(φ))",
}

func TestReadings(t *testing.T) {
	for text, want := range readings {
		if e, err := Parse(text); err != nil || bracketed(e) != want {
			t.Errorf("%s is not read as %s: %v", text, want, err)
		}
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"2y": "2*y", "(a)(b)": ")*(", "sin(2 x1)": "2*x1", "(y": "not closed", "[y)": "add ]", "y)": "closes no", "y +": "ends after",
		" ": "missing", "0 < y < 1": "chain", "y.^2": "pointwise", "0,5*y": "decimals", "(0,5)": "decimals", "1e999": "finite", "*y": `"*"`,
		strings.Repeat("(", MaxDepth+1): "deep", strings.Repeat("1+", MaxSymbols): "symbols",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %s", text, err, want)
		}
	}
}

// What parses must mean the same with its brackets written out.
func FuzzParse(f *testing.F) {
	for text := range readings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		e, err := Parse(text)
		if err != nil || len(text) > MaxDepth/4 {
			return
		}
		want := Plain(bracketed(e))
		if again, err := Parse(want); err != nil || bracketed(again) != want {
			t.Errorf("%q gives %s, which is read otherwise: %v", text, want, err)
		}
	})
}
