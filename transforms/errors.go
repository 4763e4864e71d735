package transforms

import (
	"cmp"

	"github.com/allpairs/allpairs/internal/base/fault"
)

// The kinds of error that a caller can act on, for errors.Is. They also serve
// packages source, sink and runners. Other errors, such as a full disk, have none.
var (
	// ErrUsage says that options are out of range or contradict each other.
	ErrUsage = fault.ErrUsage
	// ErrBadInput says that an input is missing, or that a file or a row cannot be used.
	ErrBadInput = fault.ErrBadInput
	// ErrTooManyPairs says that a search would give more than Params.MaxPairs.
	ErrTooManyPairs = fault.ErrTooManyPairs
)

// Cause returns what a step of this module failed with, given the error of
// beam.Run. Most runners pass that on only as text inside a long report, in which
// errors.Is finds nothing. Any other error is returned as it is. Package runners does this itself.
func Cause(err error) error {
	if err == nil {
		return nil
	}
	return cmp.Or(fault.Find(err.Error()), err)
}
