package edges

import (
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.RegisterSide(&Layout{}) }

// A Layout says what the edges of a job mean, and how its pairs are cut into parts.
type Layout struct {
	// Job is that of plan.Shape.
	Job uint64
	// LeftRows counts the left collection, and Rows both.
	LeftRows, Rows int
	// SavedRows counts those of the indexes that were read, of which only the ones that match are among Rows. If
	// they are the history they come first, and the input's rows start at InputStart.
	SavedRows  int64
	InputStart int
	// Against is set if there are two collections, even if one is empty.
	Against bool
	// Directed is set if an edge gives pairs only to its left original and that one's
	// copies. Otherwise its left is the earlier original, and it serves both.
	Directed  bool
	Threshold float64
	TopK      int
	// Top is the score at which a report's histogram ends.
	Top float64
	// Pairs is the number of pairs that the edges and the copies stand for.
	Pairs int64
	// Part i has the left rows from Cuts[i] up to Cuts[i+1].
	Cuts []uint32
	// Shards says where the parts can be cut into files: with 2 shards and 6 parts,
	// the first three parts have exactly the first half of the left rows.
	Shards int
	// NoStats says that the tallies lack what only the statistics need.
	NoStats bool
	// Budget is that of the workers who write the parts.
	Budget spill.Budget
}

// Code implements wire.Element.
func (l *Layout) Code(c *wire.Codec) { wire.JSON(c, l) }

// InputRows returns how many the left collection has, without its history.
func (l *Layout) InputRows() int { return l.LeftRows - l.InputStart }

// AgainstRows returns how many the right collection has, recalled or not.
func (l *Layout) AgainstRows() int64 {
	if l.Against && l.SavedRows > 0 {
		return l.SavedRows
	}
	return int64(l.Rows - l.LeftRows)
}

// HistoryRows returns how many come before the input, recalled or not.
func (l *Layout) HistoryRows() int64 {
	if l.Against {
		return 0
	}
	return l.SavedRows
}

// Parts returns the number of parts.
func (l *Layout) Parts() int { return len(l.Cuts) - 1 }

// Part returns the part of a left row.
func (l *Layout) Part(row uint32) int {
	next, _ := slices.BinarySearch(l.Cuts, row+1)
	return next - 1
}

// TooManyPairs returns the error for a job that would exceed its limit.
func TooManyPairs(count string, limit int64, topK bool) error {
	ways := "keep each row's best with --top_k, or write only --groups or --dedup"
	if topK {
		ways = "or lower --top_k"
	}
	return fault.Classify(fault.ErrTooManyPairs, fmt.Errorf("this job would write %s pairs, more than --max_pairs=%d; raise that, raise --threshold, %s", count, limit, ways))
}
