// Package stats counts what a job did, for its statistics, warnings, report and
// metrics. It steers nothing: no pair, group or choice of the job depends on a tally.
package stats

import (
	"cmp"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/kernels"
)

func init() { wire.RegisterSide(&Tally{}) }

// A Tally is what one step has to say about the job. The tallies of all steps
// add up to its statistics. They are elements and not only Beam counters, since
// the graph itself writes the statistics, and a retried bundle must count once.
type Tally struct {
	// RowsRead is the readers' own count, which they have before the search has counted Rows.
	RowsRead, Rows, EmptyRows, DistinctRows int64
	// EmptiedRows counts those of EmptyRows whose text was a missing value or only markup.
	EmptiedRows int64
	// TextRows counts those that are texts, ShortRows those with too little text for an n-gram, and UnspacedBytes the TextBytes in scripts without spaces.
	TextRows, ShortRows, TextBytes, UnspacedBytes int64
	Dimensions, Nonzeros                          int64
	BinaryFiles, BadRows                          int64

	Threshold    float64
	Mesh         string
	Prefixes     bool // The mesh pruned by prefixes.
	Kernel       kernels.Stats
	ColumnLoad   []float64
	Cells        int64
	CellNanos    int64
	MaxCellNanos int64

	// Candidates counts the pairs that were scored exactly: by the kernel, or
	// with several columns, after the last union.
	Candidates       int64
	ColumnCandidates map[int]int64
	ScoresShuffled   int64

	Shuffled, Spilled Bytes
	// SpillDir is where something was spilled, if anything was.
	SpillDir string

	Pairs    int64
	Groups   int64 // of two or more rows
	KeptRows int64
	// LargestGroup is zero if no group has two rows.
	LargestGroup Group
	// Removed has, for a report, how many rows a dedup would remove at some higher thresholds, by the bin that starts there.
	Removed map[int]int64

	// ReadEnd and JoinEnd are Unix times in nanoseconds.
	ReadEnd, JoinEnd int64

	// WarningsByKind has warnings by their kind, so that each kind is given once.
	WarningsByKind map[string]string
	// Findings and RowWarnings go by their kinds too. Quotes has the rows that messages show.
	Findings    map[string]Finding
	RowWarnings map[string]RowWarning
	Quotes      map[Row]Quote
	// Found and Estimated are for a report: what the join found, and what a
	// sample says about lower scores. Seen counts the sample's own pairs there, and
	// MoreRemoved estimates the further rows that a dedup would remove if each bin matched.
	Found, Estimated, Seen, MoreRemoved Histogram
}

// Code implements wire.Element.
func (t *Tally) Code(c *wire.Codec) { wire.JSON(c, t) }

// Warn records a warning. Of several of one kind, the least is kept, so that reruns agree.
func (t *Tally) Warn(kind, text string) {
	if t.WarningsByKind == nil {
		t.WarningsByKind = map[string]string{}
	}
	if old, ok := t.WarningsByKind[kind]; !ok || text < old {
		t.WarningsByKind[kind] = text
	}
}

// Take returns what t has counted, and starts it afresh.
func (t *Tally) Take() *Tally {
	taken := *t
	*t = Tally{}
	return &taken
}

// Sum adds up the tallies of a side input.
func Sum(next func(**Tally) bool) *Tally {
	sum := &Tally{}
	for t := new(*Tally); next(t); {
		sum.Add(*t)
	}
	return sum
}

// Add merges another tally into t.
func (t *Tally) Add(o *Tally) {
	counts := o.counts()
	for i, count := range t.counts() {
		*count += *counts[i]
	}
	if o.Kernel.Kernel != "" && o.MaxCellNanos >= t.MaxCellNanos {
		t.Kernel = o.Kernel
	}
	t.MaxCellNanos = max(t.MaxCellNanos, o.MaxCellNanos)
	t.ReadEnd, t.JoinEnd = max(t.ReadEnd, o.ReadEnd), max(t.JoinEnd, o.JoinEnd)
	t.Threshold, t.Mesh = cmp.Or(t.Threshold, o.Threshold), cmp.Or(t.Mesh, o.Mesh)
	t.Prefixes, t.SpillDir = t.Prefixes || o.Prefixes, cmp.Or(t.SpillDir, o.SpillDir)
	for cargo, bytes := range o.Shuffled {
		t.Shuffled.Add(cargo, bytes)
	}
	for cargo, bytes := range o.Spilled {
		t.Spilled.Add(cargo, bytes)
	}
	t.ColumnLoad = addEach(t.ColumnLoad, o.ColumnLoad)
	for column, count := range o.ColumnCandidates {
		if t.ColumnCandidates == nil {
			t.ColumnCandidates = map[int]int64{}
		}
		t.ColumnCandidates[column] += count
	}
	for kind, text := range o.WarningsByKind {
		t.Warn(kind, text)
	}
	t.addFindings(o)
	if o.Removed != nil {
		t.Removed = o.Removed
	}
	t.Found.merge(&o.Found)
	t.Estimated.merge(&o.Estimated)
	t.Seen.merge(&o.Seen)
	t.MoreRemoved.merge(&o.MoreRemoved)
}

// counts lists the fields that simply add up.
func (t *Tally) counts() []*int64 {
	return []*int64{
		&t.Rows, &t.EmptyRows, &t.DistinctRows, &t.TextRows, &t.ShortRows, &t.TextBytes, &t.UnspacedBytes, &t.Dimensions, &t.Nonzeros, &t.BinaryFiles, &t.BadRows,
		&t.Cells, &t.CellNanos, &t.Candidates, &t.ScoresShuffled,
		&t.RowsRead, &t.EmptiedRows, &t.Pairs, &t.Groups, &t.KeptRows,
	}
}

func addEach(sums, more []float64) []float64 {
	for i, v := range more {
		if i == len(sums) {
			sums = append(sums, 0)
		}
		sums[i] += v
	}
	return sums
}
