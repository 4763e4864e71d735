package kernels

import "github.com/allpairs/allpairs/internal/base/fault"

// The kinds of error that a caller can act on, for errors.Is. They are those of package transforms.
var (
	// ErrUsage says that an option is out of range.
	ErrUsage = fault.ErrUsage
	// ErrBadInput says that a row cannot be joined.
	ErrBadInput = fault.ErrBadInput
)
