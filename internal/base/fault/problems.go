package fault

import (
	"errors"
	"fmt"
)

// Problems collects what is wrong with some options, so that a user learns of it all at once. It may hold nil errors.
type Problems []error

// Check adds a problem unless ok is set.
func (p *Problems) Check(ok bool, format string, args ...any) {
	if !ok {
		*p = append(*p, fmt.Errorf(format, args...))
	}
}

// Err returns all the problems as one ErrUsage, or nil if there are none.
func (p Problems) Err() error { return Usage(errors.Join(p...)) }
