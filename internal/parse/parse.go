// Package parse reads and checks the values of flags. An error says what the value must be,
// and the caller names the flag. It imports nothing of hjbdb.
package parse

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// NonEmpty takes any text but the empty one.
func NonEmpty(text string) (string, error) {
	if text == "" {
		return "", errors.New("it must not be empty")
	}
	return text, nil
}

// OneOf takes one of the choices, in any letter case.
func OneOf(choices ...string) func(string) (string, error) {
	return func(text string) (string, error) {
		text = strings.ToLower(text)
		if !slices.Contains(choices, text) {
			return "", fmt.Errorf("choose from %s", strings.Join(choices, ", "))
		}
		return text, nil
	}
}

// AtLeast takes a decimal whole number that is low or more.
func AtLeast(low int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < low {
			return 0, fmt.Errorf("it must be a whole number, %d or more", low)
		}
		return n, nil
	}
}

// Finite takes a finite number, whose minus may be the typographic one.
func Finite(text string) (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(strings.ReplaceAll(text, "\u2212", "-")), 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return 0, fmt.Errorf("%q is not a finite number", text)
	}
	return v, nil
}

// Positive takes a finite number above 0.
func Positive(text string) (float64, error) {
	v, err := Finite(text)
	if err == nil && v <= 0 {
		err = errors.New("it must be above 0")
	}
	return v, err
}

// Fraction takes a number above 0 and at most 1.
func Fraction(text string) (float64, error) {
	v, err := Positive(text)
	if err == nil && v > 1 {
		err = errors.New("it must be at most 1")
	}
	return v, err
}

// NonNegative takes a finite number that is 0 or more.
func NonNegative(text string) (float64, error) {
	v, err := Finite(text)
	if err == nil && v < 0 {
		err = errors.New("it must be 0 or more")
	}
	return v, err
}

// ListOf reads values with commas between them.
func ListOf[T int | float64](parse func(string) (T, error)) func(string) ([]T, error) {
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

// ByteSize reads a number of bytes. KB, MB, GB and TB are powers of 1000; KiB
// and so on are powers of 1024, as are the bare letters that job schedulers use.
func ByteSize(text string) (int64, error) {
	text = strings.ToUpper(strings.TrimSpace(text))
	digits := strings.TrimRight(text, "KMGTIB")
	unit := map[string]float64{
		"": 1, "B": 1, "KB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12,
		"K": 1 << 10, "M": 1 << 20, "G": 1 << 30, "T": 1 << 40,
		"KIB": 1 << 10, "MIB": 1 << 20, "GIB": 1 << 30, "TIB": 1 << 40,
	}[text[len(digits):]]
	v, err := Finite(digits)
	v *= unit
	if err != nil || v < 1 || v >= math.MaxInt64 {
		return 0, errors.New("it must be a size such as 500MB or 8GiB")
	}
	return int64(v), nil
}

// Duration reads a time with its unit, or a plain number of seconds.
func Duration(text string) (time.Duration, error) {
	if _, err := Finite(text); err == nil {
		text += "s"
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return 0, errors.New("it must be a time such as 30s or 5m")
	}
	// To the store, zero means no limit; here it means not to wait.
	return max(d, time.Nanosecond), nil
}
