package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// setter is a flag value that hands its text to a function.
type setter func(text string) error

func (s setter) Set(text string) error { return s(text) }
func (setter) String() string          { return "" }

// option is a flag that parse reads into dst. The library's own number flags
// accept NaN and read 010 as 8.
func option[T any](name, help string, dst *T, parse func(string) (T, error)) cli.Flag {
	return &cli.GenericFlag{Name: name, Usage: help, Value: setter(func(text string) (err error) {
		*dst, err = parse(text)
		return err
	})}
}

// repeated is an option whose values are appended to dst. The library's own would split them at commas.
func repeated[T any](name, help string, dst *[]T, parse func(string) (T, error)) cli.Flag {
	return &cli.GenericFlag{Name: name, Usage: help, Value: setter(func(text string) error {
		v, err := parse(text)
		*dst = append(*dst, v)
		return err
	})}
}

func toggle(name, help string, dst *bool) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: help, Destination: dst, DisableDefaultText: true}
}

// exclude fails if the flag name is given together with one of the others.
func exclude(c *cli.Context, name string, others ...string) error {
	given := func(flag string) bool {
		on, boolean := c.Value(flag).(bool)
		return c.IsSet(flag) && (on || !boolean)
	}
	if at := slices.IndexFunc(others, given); given(name) && at >= 0 {
		return usage.Errorf("--%s and --%s do not go together; leave one out", name, others[at])
	}
	return nil
}

func nonEmpty(text string) (string, error) {
	if text == "" {
		return "", errors.New("it must not be empty")
	}
	return text, nil
}

func oneOf(choices ...string) func(string) (string, error) {
	return func(text string) (string, error) {
		if text = strings.ToLower(text); !slices.Contains(choices, text) {
			return "", fmt.Errorf("choose from %s", strings.Join(choices, ", "))
		}
		return text, nil
	}
}

func atLeast(low int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < low {
			return 0, fmt.Errorf("it must be a whole number, %d or more", low)
		}
		return n, nil
	}
}

func finite(text string) (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(strings.ReplaceAll(text, "\u2212", "-")), 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return 0, fmt.Errorf("%q is not a finite number", text)
	}
	return v, nil
}

func positive(text string) (float64, error) {
	v, err := finite(text)
	if err == nil && v <= 0 {
		err = errors.New("it must be above 0")
	}
	return v, err
}

func fraction(text string) (float64, error) {
	v, err := positive(text)
	if err == nil && v > 1 {
		err = errors.New("it must be at most 1")
	}
	return v, err
}

func nonNegative(text string) (float64, error) {
	v, err := finite(text)
	if err == nil && v < 0 {
		err = errors.New("it must be 0 or more")
	}
	return v, err
}

// threshold returns a pointer, because a threshold of 0 differs from none given.
func threshold(text string) (*float64, error) {
	v, err := nonNegative(text)
	return &v, err
}

// listOf reads values with commas between them.
func listOf[T int | float64](parse func(string) (T, error)) func(string) ([]T, error) {
	return func(text string) (values []T, err error) {
		for part := range strings.SplitSeq(text, ",") {
			v, err := parse(strings.TrimSpace(part))
			if err != nil {
				return nil, err
			}
			values = append(values, v)
		}
		return values, nil
	}
}

var numbers = listOf(finite)

// byteSize reads a number of bytes. KB, MB, GB and TB are powers of 1000; KiB
// and so on are powers of 1024, as are the bare letters that job schedulers use.
func byteSize(text string) (int64, error) {
	text = strings.ToUpper(strings.TrimSpace(text))
	digits := strings.TrimRight(text, "KMGTIB")
	unit := map[string]float64{
		"": 1, "B": 1, "KB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12,
		"K": 1 << 10, "M": 1 << 20, "G": 1 << 30, "T": 1 << 40,
		"KIB": 1 << 10, "MIB": 1 << 20, "GIB": 1 << 30, "TIB": 1 << 40,
	}[text[len(digits):]]
	v, err := finite(digits)
	if v *= unit; err != nil || v < 1 || v >= math.MaxInt64 {
		return 0, errors.New("it must be a size such as 500MB or 8GiB")
	}
	return int64(v), nil
}

// duration reads a time with its unit, or a plain number of seconds.
func duration(text string) (time.Duration, error) {
	if _, err := finite(text); err == nil {
		text += "s"
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return 0, errors.New("it must be a time such as 30s or 5m")
	}
	// To the store, zero means no limit; here it means not to wait.
	return max(d, time.Nanosecond), nil
}

// Get lets cli.Context.Value read a flag that has no value of its own to show.
func (setter) Get() any { return nil }
