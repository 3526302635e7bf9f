// Package usage marks the errors that the user can mend by changing an input or
// a setting. The command exits with status 2 on them. It imports nothing of hjbdb.
package usage

import (
	"errors"
	"fmt"
)

// Err is matched, with errors.Is, by every error that Errorf returns.
var Err = errors.New("bad input")

type inputError struct{ error }

func (e inputError) Is(target error) bool { return target == Err }
func (e inputError) Unwrap() error        { return e.error }

// Errorf is fmt.Errorf for a mistake in the input. The message should name the
// cause and the next step.
func Errorf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}
