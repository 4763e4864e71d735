package format

import (
	"context"
	"errors"
	"fmt"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/io/internal/storage"
)

// A lineError is a failure at a line, counted from where reading began.
type lineError struct {
	line int
	err  error
}

func (e lineError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.err) }

func (e lineError) Unwrap() error { return e.err }

// A located error already names its file.
type located struct{ error }

func (l located) Unwrap() error { return l.error }

// Located reports whether an error is about an input file, and names it.
func Located(err error) bool { return errors.As(err, new(located)) }

// Blame classifies an error of reading as bad input, unless the input may be fine and only could not be had.
func Blame(err error) error {
	if storage.Unavailable(err) {
		return err
	}
	return fault.BadInput(err)
}

// fail puts the file's name before an error.
func (f *File) fail(err error) error {
	if err == nil || Located(err) {
		return err
	}
	return located{Blame(fmt.Errorf("%s: %w", f.Name, storage.Reason(err)))}
}

// failAt puts the file's name and a line before an error.
func (f *File) failAt(line int, err error) error {
	unit := "line"
	if f.Dialect.Binary {
		unit = "row"
	}
	if line == 0 {
		return f.fail(err)
	}
	return located{Blame(fmt.Errorf("%s, %s %d: %w", f.Name, unit, line, storage.Reason(err)))}
}

// locate gives a lineError, which counts from so many lines into the split, its
// place in the file. Only now are the lines before the split counted.
func (s Split) locate(ctx context.Context, lines int, err error) error {
	at, ok := errors.AsType[lineError](err)
	if !ok {
		return s.File.fail(err)
	}
	if !s.first() && !s.File.Dialect.Binary {
		r, err := storage.Open(ctx, s.File.Path, 0, s.Start)
		if err != nil {
			return s.File.fail(at.err)
		}
		defer r.Close()
		_ = eachChunk(ctx, r, &s.File.Dialect, func(_ *Dialect, data []byte) int { return len(data) }, func(c chunk) error {
			lines += c.lines
			c.release()
			return nil
		})
	}
	return s.File.failAt(lines+at.line, at.err)
}
