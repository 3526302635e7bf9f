package problem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

// maxExpanded bounds the symbols of a definition with all those that it uses written out.
const maxExpanded = 1_000_000

// definition is a named expression. It is compiled where it is used, and has the digest of its expression.
type definition struct {
	expr *formula.Expr
	// symbols counts those of the expression written out. It is 0 until the definition is resolved.
	symbols     int
	uses        inputs
	coordinates coordinates
}

// inputs name a state, a control and data that an expression uses, itself or through definitions.
type inputs struct{ state, control, data string }

func (i inputs) either() string { return cmp.Or(i.state, i.control) }

// expansion is a use of a definition. Whether a total is too large depends on the rate that it stands in.
type expansion struct {
	name     string
	rateSize int
	nudge    nudge
}

// definitionError is a mistake in a definition, found where that is used.
type definitionError struct {
	name string
	err  error
}

func (e *definitionError) Error() string { return "define." + e.name + ": " + e.err.Error() }

func (s scope) expand(name string) (value, error) {
	use := expansion{name, s.rateSize, s.nudge}
	if v, ok := s.expanded[use]; ok {
		return v, nil
	}
	v, err := s.compile(s.definitions[name].expr)
	if err == nil {
		s.expanded[use] = v
		return v, nil
	}
	if _, inner := errors.AsType[*definitionError](err); inner {
		return value{}, err
	}
	return value{}, &definitionError{name, err}
}

func (b *builder) parseDefinitions() error {
	for _, name := range sortedNames(b.Definitions) {
		e, err := formula.Parse(b.Definitions[name])
		if err != nil {
			return b.mistake("define."+name, err)
		}
		b.definitions[name] = &definition{expr: e}
	}
	for _, name := range sortedNames(b.Definitions) {
		if err := b.resolve(name, nil); err != nil {
			return err
		}
	}
	return nil
}

// resolve measures a definition and those that it uses. chain lists the ones that wait for it.
func (b *builder) resolve(name string, chain []string) error {
	d := b.definitions[name]
	if d.symbols > 0 {
		return nil
	}
	key := "define." + name
	if err := checkCircle(chain, name); err != nil {
		return b.mistake(key, err)
	}
	chain = append(chain, name)
	symbols := d.expr.Size()
	for _, used := range d.expr.Names() {
		if b.definitions[used] == nil {
			continue
		}
		if err := b.resolve(used, chain); err != nil {
			return err
		}
		symbols += b.definitions[used].symbols
		if symbols > maxExpanded {
			return b.mistake(key, fmt.Errorf("written out, it is past the limit of %d symbols; use vectors and matrices", maxExpanded))
		}
	}
	d.symbols = symbols
	d.uses = b.inputsOf(d.expr)
	d.coordinates = b.coordinatesOf(d.expr)
	return nil
}

// checkCircle fails if a name is among those that wait for it.
func checkCircle(chain []string, name string) error {
	i := slices.Index(chain, name)
	if i < 0 {
		return nil
	}
	return fmt.Errorf("the definition is circular: %.200s -> %s; give one of them a value that needs no other", strings.Join(chain[i:], " -> "), name)
}

func (b *builder) inputsOf(e *formula.Expr) inputs {
	var found inputs
	for _, name := range e.Names() {
		var own inputs
		_, isState := b.States[name]
		_, isData := b.Data[name]
		switch {
		case isData:
			own.data = name
		case isState:
			own.state = name
		case b.isControl(name):
			own.control = name
		case b.definitions[name] != nil:
			own = b.definitions[name].uses
		}
		found = inputs{cmp.Or(found.state, own.state), cmp.Or(found.control, own.control), cmp.Or(found.data, own.data)}
	}
	return found
}

// checkDefinitions compiles every definition, so that a mistake shows in an unused one too.
func (b *builder) checkDefinitions() error {
	for _, name := range sortedNames(b.Definitions) {
		if _, err := b.expand(name); err != nil {
			return b.mistake("define."+name, err)
		}
	}
	return nil
}
