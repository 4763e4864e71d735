package block

import (
	"fmt"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/wire"
)

// Copies lists rows that are identical to an earlier row of their collection.
// Such a class of rows is joined once, under the number of its first row.
type Copies struct {
	List []Copy
}

// A Copy is one row of a class other than its first.
type Copy struct {
	First, Row uint32
	// Score is that of any two rows of the class: 1, except under the measure dot.
	Score float64
}

// Code implements wire.Element.
func (c *Copies) Code(codec *wire.Codec) { wire.Slice(codec, &c.List) }

func (c *Copies) String() string { return fmt.Sprintf("%d copies", len(c.List)) }

// A Layout says what the edges of a job mean, and how its pairs are cut into parts.
type Layout struct {
	// LeftRows counts the left collection, and Rows both.
	LeftRows, Rows int
	// Against is set if there are two collections, even if one is empty.
	Against bool
	// Directed is set if an edge counts only for its left class. Otherwise the
	// left class is the earlier one, and the edge counts for both.
	Directed  bool
	Threshold float64
	TopK      int
	// Top is where a report's histogram ends.
	Top float64
	// Pairs is the number of pairs. With TopK it is an upper bound, and it is left
	// to the writer to hold the job to MaxPairs, unless that is 0.
	Pairs, MaxPairs int64
	// Part i has the left rows from Cuts[i] up to Cuts[i+1].
	Cuts []uint32
}

// Code implements wire.Element.
func (l *Layout) Code(c *wire.Codec) { wire.JSON(c, l) }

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
	return fmt.Errorf("this job would write %s pairs, more than --max_pairs=%d; raise that, raise --threshold, %s", count, limit, ways)
}

// Groups assigns consecutive left rows to their groups.
type Groups struct {
	Start int
	// Firsts has the first row of each row's group. With two collections it has
	// the row itself if it matches nothing, and otherwise Matched.
	Firsts []uint32
	// Scores has each row's score against that first row, or 0 if they do not match.
	Scores []float64
}

// Matched stands for "some row of the right collection" in Groups.
const Matched = math.MaxUint32

// Code implements wire.Element.
func (g *Groups) Code(c *wire.Codec) {
	wire.Value(c, &g.Start)
	wire.Slice(c, &g.Firsts)
	wire.Slice(c, &g.Scores)
}

func (g *Groups) String() string {
	return fmt.Sprintf("groups of %d rows from %d", len(g.Firsts), g.Start)
}

// A Passage shows a row of an example pair in a report.
type Passage struct {
	Row  uint32
	Text string
	// Terms has the weights of the row's heaviest terms.
	Terms map[string]float64
}

// Code implements wire.Element.
func (p *Passage) Code(c *wire.Codec) { wire.JSON(c, p) }
