// Package rules has the checks on options of several packages that both the command
// and the library make. The command knows all options, and checks before it opens
// a file. The sink checks as soon as the options have come together.
package rules

import "github.com/allpairs/allpairs/internal/base/fault"

// Unmatched checks that the rows without a match can be shown. Within one collection a pair has its earlier row on the left, so most rows would seem to have none.
func Unmatched(unmatched, against bool, topK int) error {
	var p fault.Problems
	p.Check(!unmatched || against || topK > 0, "unmatched needs each row's own matches; give --against or --top_k")
	return p.Err()
}

// Groups checks that a table of groups, or a dedup, can be written for a search.
// With two collections a dedup only asks whether a row has any match.
func Groups(table, dedup, against bool, topK int) error {
	var p fault.Problems
	p.Check(!table || !against, "groups needs one collection; drop --against, or give both as --input")
	needsAll := table || dedup && !against
	p.Check(topK <= 0 || !needsAll, "groups and dedup need all matches of a row; drop --top_k")
	return p.Err()
}
