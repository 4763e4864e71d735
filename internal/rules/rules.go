// Package rules has the checks on options of two packages that both the command
// and the library make. The command knows all options, and checks before it opens
// a file. The library checks as soon as both options have come together.
package rules

import (
	"errors"

	"github.com/allpairs/allpairs/internal/base/fault"
)

// Grouping checks that rows can be grouped. With two collections that only marks the rows that have a match.
func Grouping(grouped, against bool, topK int) error {
	if grouped && !against && topK > 0 {
		return fault.Usage(errors.New("groups and dedup need all matches of a row; drop --top_k"))
	}
	return nil
}

// GroupsTable checks that a table of groups can be written.
func GroupsTable(wanted, against bool) error {
	if wanted && against {
		return fault.Usage(errors.New("groups needs one collection; drop --against, or give both as --input"))
	}
	return nil
}
