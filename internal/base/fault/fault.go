// Package fault says whose fault an error is, and carries that and its message
// through a Beam runner, which turns a DoFn's error into a string and buries it in
// plans and stacks.
package fault

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

// The kinds of error that a caller can act on. Packages transforms and kernels export them.
var (
	ErrUsage        = errors.New("bad usage")
	ErrBadInput     = errors.New("bad input")
	ErrTooManyPairs = errors.New("too many pairs")
)

// ErrWorkerEnded is how a job fails when one of its worker processes dies.
var ErrWorkerEnded = errors.New("a worker ended in the middle of the job; if it ran out of memory, lower --memory, and otherwise run the job again")

// errOther is the kind of all other errors, such as a full disk.
var errOther = errors.New("failure")

var kinds = []error{ErrUsage, ErrBadInput, ErrTooManyPairs, errOther}

func kindOf(err error) error {
	if at := slices.IndexFunc(kinds, func(kind error) bool { return errors.Is(err, kind) }); at >= 0 {
		return kinds[at]
	}
	return errOther
}

type classified struct {
	error
	kind error
}

func (c classified) Unwrap() []error { return []error{c.error, c.kind} }

// Classify gives an error a kind, for errors.Is, and leaves its message as it is.
// An error that has a kind keeps it, and nil stays nil.
func Classify(kind, err error) error {
	if err == nil || !errors.Is(kindOf(err), errOther) {
		return err
	}
	return classified{err, kind}
}

// Usage classifies an error in the options of a job, rather than in its input.
func Usage(err error) error { return Classify(ErrUsage, err) }

// BadInput classifies an error in what a job reads.
func BadInput(err error) error { return Classify(ErrBadInput, err) }

// A marked error reads "[allpairs: KIND: MESSAGE :allpairs]".
const opening, closing = "[allpairs: ", " :allpairs]"

type marked struct{ error }

func (m marked) Error() string {
	return opening + kindOf(m.error).Error() + ": " + m.error.Error() + closing
}

func (m marked) Unwrap() error { return m.error }

// Mark makes an error recoverable by [Find]. DoFns mark what they return. Mark(nil) is nil.
func Mark(err error) error {
	if err == nil || errors.As(err, new(marked)) {
		return err
	}
	return marked{err}
}

// Find returns the first marked error within a runner's report of a failure, with
// its message and its kind, or nil.
func Find(report string) error {
	before, rest, _ := strings.Cut(report, opening)
	message, _, found := strings.Cut(rest, closing)
	if !found {
		return nil
	}
	// Some runners quote the error that they pass on.
	if line := before[strings.LastIndexByte(before, '\n')+1:]; strings.Contains(line, `\n`) {
		if unquoted, err := strconv.Unquote(`"` + message + `"`); err == nil {
			message = unquoted
		}
	}
	for _, kind := range kinds {
		if text, ok := strings.CutPrefix(message, kind.Error()+": "); ok {
			return classified{errors.New(text), kind}
		}
	}
	return errors.New(message)
}
