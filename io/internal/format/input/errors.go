package input

import (
	"context"
	"errors"
	"fmt"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/storage"
)

// A lineError is a failure at a line, counted from where reading began.
type lineError struct {
	line int
	err  error
}

// AtLine notes the line of an error, counted from where reading began. [Split.Locate] makes that a line of the file.
func AtLine(line int, err error) error { return lineError{line, err} }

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

// Fail puts the file's name before an error.
func (f *File) Fail(err error) error {
	if err == nil || Located(err) || spill.Failed(err) {
		return err
	}
	return located{Blame(fmt.Errorf("%s: %w", f.Name, storage.Reason(err)))}
}

// FailAt puts the file's name and a line before an error.
func (f *File) FailAt(line int, err error) error {
	unit := "line"
	if f.Dialect.Binary {
		unit = "row"
	}
	if line == 0 {
		return f.Fail(err)
	}
	return located{Blame(fmt.Errorf("%s, %s %d: %w", f.Name, unit, line, storage.Reason(err)))}
}

// Locate gives a lineError, which counts from so many lines into the split, its
// place in the file. Only now are the lines before the split counted.
func (s Split) Locate(ctx context.Context, lines int, err error) error {
	at, ok := errors.AsType[lineError](err)
	if !ok {
		return s.File.Fail(err)
	}
	if !s.First() && !s.File.Dialect.Binary {
		r, err := s.File.Open(ctx, 0, s.Start)
		if err != nil {
			return s.File.Fail(at.err)
		}
		defer r.Close()
		_ = EachChunk(ctx, r, &s.File.Dialect, func(_ *Dialect, data []byte) int { return len(data) }, func(c Chunk) error {
			lines += c.Lines
			c.Release()
			return nil
		})
	}
	return s.File.FailAt(lines+at.line, at.err)
}
