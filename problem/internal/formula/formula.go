// Package formula parses the expressions of a problem into syntax trees. It knows no
// names and no functions, and imports nothing of hjbdb.
package formula

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// The limits of one expression.
const (
	MaxSymbols = 100_000
	MaxDepth   = 500
)

// ErrChain is the error of Parse for a < b < c.
var ErrChain = errors.New("comparisons don't chain; write (a < b)*(b < c)")

// Kind says what an Expr is.
type Kind uint8

// The kinds of expression.
const (
	Number   Kind = iota // Value
	Name                 // Name
	Negation             // -Args[0]
	Operator             // Args[0] Name Args[1]
	Call                 // Name(Args...)
	List                 // [Args...]
	Element              // Args[0][Args[1]]
)

// Expr is a node of a syntax tree.
type Expr struct {
	Kind  Kind
	Name  string
	Value float64
	Args  []*Expr
	// Text is the plain text that the node was read from.
	Text string
}

// String returns the text on one line, shortened to fit a message.
func (e *Expr) String() string {
	const limit = 60
	text := []rune(strings.Join(strings.Fields(e.Text), " "))
	if len(text) > limit {
		return string(text[:limit-3]) + "..."
	}
	return string(text)
}

// Summands returns the terms that e adds or subtracts, without their signs.
func (e *Expr) Summands() []*Expr {
	if e.Kind == Operator && (e.Name == "+" || e.Name == "-") {
		return append(e.Args[0].Summands(), e.Args[1].Summands()...)
	}
	return []*Expr{e}
}

// Size returns the number of nodes in the tree.
func (e *Expr) Size() int {
	size := 1
	for _, a := range e.Args {
		size += a.Size()
	}
	return size
}

// Names lists the names of values that e uses, with repeats.
func (e *Expr) Names() []string { return e.appendNames(nil) }

func (e *Expr) appendNames(names []string) []string {
	if e.Kind == Name {
		return append(names, e.Name)
	}
	for _, a := range e.Args {
		names = a.appendNames(names)
	}
	return names
}

// How tightly the operators bind.
const (
	comparison = iota + 1
	sum
	product
	power
)

var binding = map[string]int{
	"<": comparison, ">": comparison, "<=": comparison, ">=": comparison, "==": comparison, "!=": comparison,
	"+": sum, "-": sum, "*": product, "/": product, "^": power,
}

// advice is for symbols that other languages have.
var advice = map[string]string{
	"@": "a matrix times a vector is A*y",
	".": "* / and ^ are pointwise already, without a dot",
	"'": "there is no transpose; write dot(a, b), or dot(y, M*y)",
	"=": "give the right-hand side only, and compare with ==",
	"&": "multiply conditions, as (x1 > 0)*(x1 < 1)",
	"|": "write abs(y), or max(a, b) for either of two conditions",
	",": "write decimals with a point, and a vector in square brackets",
	")": "it closes no bracket",
	"]": "it closes no bracket",
}

type parser struct {
	text   string
	tokens []token
	next   int
	depth  int
}

// Parse reads an expression. It applies Plain first.
func Parse(text string) (*Expr, error) {
	text = Plain(text)
	tokens, err := tokenise(text)
	if err != nil {
		return nil, err
	}
	if len(tokens) == 0 {
		return nil, errors.New("the expression is missing; give one, or a number")
	}
	p := &parser{text: text, tokens: tokens}
	e, err := p.expression(comparison)
	if err == nil && p.peek() != "" {
		return nil, p.unexpected()
	}
	return e, err
}

// peek returns the next token, which is empty at the end.
func (p *parser) peek() string {
	if p.next == len(p.tokens) {
		return ""
	}
	return p.tokens[p.next].text
}

func (p *parser) accept(symbol string) bool {
	found := p.peek() == symbol
	if found {
		p.next++
	}
	return found
}

// finish gives e the text from the token first to the last one read.
func (p *parser) finish(first int, e Expr) *Expr {
	e.Text = p.text[p.tokens[first].from:p.tokens[p.next-1].to]
	return &e
}

// unexpected explains a token that follows a complete operand.
func (p *parser) unexpected() error {
	last, word := p.tokens[p.next-1].text, p.peek()
	if IsName(word) || numberRegexp.MatchString(word) || word == "(" {
		return fmt.Errorf("an operator is missing between %q and %q; did you mean %s*%s?", last, word, last, word)
	}
	if hint, ok := advice[word]; ok {
		return fmt.Errorf("unexpected %q after %q; %s", word, last, hint)
	}
	return fmt.Errorf("unexpected %q after %q; the operators are + - * / ^ and the comparisons", word, last)
}

// expression reads operands joined by operators that bind at least as tightly as given.
func (p *parser) expression(tightness int) (*Expr, error) {
	if p.depth++; p.depth > MaxDepth {
		return nil, fmt.Errorf("the expression is nested more than %d deep; simplify it", MaxDepth)
	}
	defer func() { p.depth-- }()
	first := p.next
	left, err := p.operand()
	if err != nil {
		return nil, err
	}
	for compared := false; binding[p.peek()] >= tightness; {
		symbol := p.peek()
		own := binding[symbol]
		if compared && own == comparison {
			return nil, ErrChain
		}
		compared = own == comparison
		p.next++
		// A power groups to the right, and all else to the left.
		right, err := p.expression(min(own+1, power))
		if err != nil {
			return nil, err
		}
		left = p.finish(first, Expr{Kind: Operator, Name: symbol, Args: []*Expr{left, right}})
	}
	return left, nil
}

func (p *parser) operand() (*Expr, error) {
	first, word := p.next, p.peek()
	if word == "" {
		return nil, fmt.Errorf("the expression ends after %q; complete it", p.tokens[first-1].text)
	}
	p.next++
	switch {
	case word == "+":
		return p.expression(power)
	case word == "-":
		e, err := p.expression(power)
		if err != nil {
			return nil, err
		}
		return p.finish(first, Expr{Kind: Negation, Args: []*Expr{e}}), nil
	case word == "(":
		e, err := p.expression(comparison)
		if err != nil {
			return nil, err
		}
		return e, p.close(")")
	case word == "[":
		return p.bracketed(first, Expr{Kind: List}, "]")
	case numberRegexp.MatchString(word):
		v, err := ParseNumber(word)
		return p.finish(first, Expr{Kind: Number, Value: v}), err
	case !IsName(word):
		return nil, fmt.Errorf("unexpected %q; a number, a name or a bracket belongs there", word)
	}
	name := p.finish(first, Expr{Kind: Name, Name: word})
	switch {
	case p.accept("("):
		return p.bracketed(first, Expr{Kind: Call, Name: word}, ")")
	case p.accept("["):
		return p.bracketed(first, Expr{Kind: Element, Args: []*Expr{name}}, "]")
	}
	return name, nil
}

// bracketed adds to e's arguments the expressions up to the closing bracket.
func (p *parser) bracketed(first int, e Expr, closing string) (*Expr, error) {
	for more := true; more; more = p.accept(",") {
		arg, err := p.expression(comparison)
		if err != nil {
			return nil, err
		}
		e.Args = append(e.Args, arg)
	}
	if err := p.close(closing); err != nil {
		return nil, err
	}
	return p.finish(first, e), nil
}

func (p *parser) close(bracket string) error {
	switch {
	case p.accept(bracket):
		return nil
	case p.peek() == "" || p.peek() == ")" || p.peek() == "]":
		return fmt.Errorf("a bracket is not closed; add %s", bracket)
	}
	return p.unexpected()
}

// ParseNumber reads a signed decimal number, whose exponent may be Fortran's, as in 1.0D-3.
func ParseNumber(text string) (float64, error) {
	if numberRegexp.MatchString(strings.TrimLeft(text, "+-")) {
		if v, err := strconv.ParseFloat(strings.ReplaceAll(strings.ToLower(text), "d", "e"), 64); err == nil {
			return v, nil
		}
	}
	return 0, fmt.Errorf("%.40s is not a finite number; give one below 1e308", text)
}
