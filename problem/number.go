package problem

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

var errNotPositive = errors.New("give a positive number, or leave it out")

// number returns one of the Spec's numbers, or the value of the formula that the file has in its place.
func (b *builder) number(key string, given float64) (float64, error) {
	if text, ok := b.source.formulas[key]; ok {
		var err error
		if given, err = b.evaluate(text); err != nil {
			return 0, b.mistake(key, err)
		}
	}
	if notFinite(given) {
		return 0, b.mistake(key, fmt.Errorf("it is %v; give a finite number", given))
	}
	return given, nil
}

// evaluate returns the value of a formula in the parameters.
func (b *builder) evaluate(text string) (float64, error) {
	e, err := formula.Parse(text)
	if err != nil {
		return 0, err
	}
	const advice = "use only numbers and parameters here, and name any other expression under [define]"
	uses := b.inputsOf(e)
	if uses.state != "" {
		return 0, fmt.Errorf("%s is not one fixed number, since it uses the state %s; %s", e, uses.state, advice)
	}
	v, err := b.vector(e)
	// Parameters are evaluated before the grid, the data and the controls have their names.
	if err != nil && uses.control+uses.data == "" && (len(b.Grid) == 0 || b.coordinatesOf(e) == 0) {
		return 0, err
	}
	if err == nil {
		if values, fixed := v.node.Constant(); fixed && v.scalar() {
			return values[0], nil
		}
	}
	return 0, fmt.Errorf("%s is not one fixed number; %s", e, advice)
}

// bound is number for the horizon or the end of a control's range, which may be infinite.
func (b *builder) bound(key string, given float64) (float64, error) {
	if !b.defines("inf") {
		switch strings.ToLower(plainName(b.source.formulas[key])) {
		case "inf", "+inf", "∞", "+∞":
			given = math.Inf(1)
		case "-inf", "-∞":
			given = math.Inf(-1)
		}
	}
	if math.IsInf(given, 0) {
		return given, nil
	}
	return b.number(key, given)
}

// positive is number for one that is left out by 0.
func (b *builder) positive(key string, given float64) (float64, error) {
	v, err := b.number(key, given)
	if err == nil && v <= 0 && b.source.given(key, given) {
		return 0, b.mistake(key, errNotPositive)
	}
	return v, err
}

func (b *builder) nonNegative(key string, given float64) (float64, error) {
	v, err := b.number(key, given)
	if err == nil && v < 0 {
		return 0, b.mistake(key, errors.New("it is negative; give 0 or more"))
	}
	return v, err
}

func (b *builder) count(key string, given int) (int, error) {
	v, err := b.number(key, float64(given))
	if err != nil {
		return 0, err
	}
	n, err := wholeNumber(v)
	if err != nil {
		return 0, b.mistake(key, err)
	}
	return n, nil
}

// interval reads a range, and each of its ends with end.
func (b *builder) interval(key string, given Range, end func(string, float64) (float64, error)) (r Range, err error) {
	if r.Low, err = end(key+".0", given.Low); err != nil {
		return r, err
	}
	if r.High, err = end(key+".1", given.High); err != nil {
		return r, err
	}
	switch {
	case r.Low > r.High:
		return r, b.mistake(key, reversed(r))
	case r.Low == r.High && notFinite(r.Low):
		return r, b.mistake(key, errors.New("the range holds no number; did you mean [-inf, inf]?"))
	case finite(r.Low, r.High) && notFinite(r.High-r.Low):
		return r, b.mistake(key, errors.New("the range's length is not finite; narrow it"))
	}
	return r, nil
}

func reversed(r Range) error {
	low := formatNumber(r.Low)
	high := formatNumber(r.High)
	return fmt.Errorf("the range [%s, %s] is reversed; did you mean [%s, %s]?", low, high, high, low)
}

func (b *builder) defineParameters() error {
	b.parameters = map[string]float64{}
	done := map[string]bool{}
	for _, name := range sortedNames(b.Parameters) {
		if err := b.defineParameter(name, nil, done); err != nil {
			return err
		}
	}
	return nil
}

// defineParameter evaluates the parameters that a name stands on, and then the name itself if it is one.
// chain lists the parameters and definitions that wait for it.
func (b *builder) defineParameter(name string, chain []string, done map[string]bool) error {
	given, isParameter := b.Parameters[name]
	if done[name] || !isParameter && b.definitions[name] == nil {
		return nil
	}
	key := "parameters." + name
	var used []string
	if !isParameter {
		key = "define." + name
		used = b.definitions[name].expr.Names()
	} else if e, err := formula.Parse(b.source.formulas[key]); err == nil {
		used = e.Names()
	}
	if err := checkCircle(chain, name); err != nil {
		return b.mistake(key, err)
	}
	chain = append(chain, name)
	for _, other := range used {
		if err := b.defineParameter(other, chain, done); err != nil {
			return err
		}
	}
	done[name] = true
	if !isParameter {
		return nil
	}
	v, err := b.number(key, given)
	b.names[name] = numbers(v)
	b.parameters[name] = v
	return err
}

func (b *builder) readDiscount() (err error) {
	m := &b.model
	m.Discount, err = b.nonNegative("discount", b.Discount)
	b.objective = append(b.objective, digestNumbers(m.Horizon, m.Discount))
	return err
}

func (b *builder) readAccuracy() (err error) {
	b.accuracy, err = b.positive("accuracy", b.Accuracy)
	if b.accuracy >= 1 {
		return b.mistake("accuracy", errors.New("it is a relative error; give one below 1, as 1e-4"))
	}
	return err
}
