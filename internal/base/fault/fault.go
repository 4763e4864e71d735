// Package fault carries a message meant for the user through a Beam runner,
// which turns a DoFn's error into a string and buries it in plans and stacks.
package fault

import (
	"errors"
	"strconv"
	"strings"
)

const opening, closing = "[allpairs: ", " :allpairs]"

type marked struct{ error }

func (m marked) Error() string { return opening + m.error.Error() + closing }
func (m marked) Unwrap() error { return m.error }

// Mark makes err's message recoverable by [Find]. DoFns mark what they return.
// Mark(nil) is nil.
func Mark(err error) error {
	if err == nil || errors.As(err, new(marked)) {
		return err
	}
	return marked{err}
}

// Find returns the first marked message within a runner's report of a failure.
func Find(report string) (message string, found bool) {
	before, rest, _ := strings.Cut(report, opening)
	message, _, found = strings.Cut(rest, closing)
	// Some runners quote the error that they pass on.
	if line := before[strings.LastIndexByte(before, '\n')+1:]; strings.Contains(line, `\n`) {
		if unquoted, err := strconv.Unquote(`"` + message + `"`); err == nil {
			message = unquoted
		}
	}
	return message, found
}

// Usage is an error in how the command was called, rather than in its input.
type Usage struct{ Err error }

func (u Usage) Error() string { return u.Err.Error() }
func (u Usage) Unwrap() error { return u.Err }
