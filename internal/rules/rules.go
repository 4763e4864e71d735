// Package rules has the defaults and the checks on options of several packages that both the command
// and the library make. The command knows all options, and checks before it opens
// a file. The sink checks as soon as the options have come together.
package rules

import (
	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/kernels"
)

// Unmatched checks that the rows without a match can be shown. Within one collection a pair has its earlier row on the left, so most rows would seem to have none.
func Unmatched(unmatched, against bool, topK int) error {
	var p fault.Problems
	p.Check(!unmatched || against || topK > 0, "unmatched needs each row's own matches; give --against or --top_k")
	return p.Err()
}

// Weighting returns the one that was given, or else the default under a measure: for vectors if numeric is set, and otherwise for texts.
func Weighting(given string, measure kernels.Measure, numeric bool) string {
	switch {
	case given != "":
		return given
	case measure == kernels.Containment:
		return "binary"
	case numeric:
		return "raw"
	case measure == kernels.Jaccard || measure == kernels.Dice:
		return "binary"
	}
	return "tfidf"
}

// Indexes is what a job does beside reading indexes. A caller leaves out what it does not know.
type Indexes struct {
	History bool
	// Reads is whether it reads an index in any way.
	Reads bool

	Against, Report, ChoosesThreshold bool
	Grouping                          string
}

// Check reports what does not go together.
func (job Indexes) Check() error {
	var p fault.Problems
	reads := job.History || job.Reads
	p.Check(!job.History || !job.Against, "history makes one collection of earlier rows and the input, and --against a second; drop one of the two")
	p.Check(!job.History || job.Grouping != "connected", "grouping connected could join groups that --history has already saved; use leader")
	p.Check(!reads || !job.Report, "report needs the texts of all rows and a sample of them, which an index does not give; drop it, or name the files in place of the index")
	p.Check(!reads || !job.ChoosesThreshold, "an automatic threshold needs a sample of all rows, which an index does not give; give --threshold")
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
