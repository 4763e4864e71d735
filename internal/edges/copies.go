// Package matches expands the edges between classes of identical rows into the
// pairs of rows that they stand for, in output order.
package edges

import (
	"slices"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

// CopyIndex knows which rows are identical. It holds 4 bytes for each row, and 4
// more for each that has a twin.
type CopyIndex struct {
	of        []uint32 // by row: its index in list, where 0 means that it is alone
	originals []repeated
}

type repeated struct {
	rows  []uint32 // in order
	score float64
}

// IndexCopies builds the classes of so many rows from a side input.
func IndexCopies(rows int, next func(**rows.Copies) bool) *CopyIndex {
	c := &CopyIndex{of: make([]uint32, rows), originals: make([]repeated, 1)}
	for _, batch := range wire.All(next) {
		for _, later := range batch.List {
			if c.of[later.Original] == 0 {
				c.of[later.Original] = uint32(len(c.originals))
				c.originals = append(c.originals, repeated{rows: []uint32{later.Original}, score: later.Score})
			}
			index := c.of[later.Original]
			c.of[later.Row], c.originals[index].rows = index, append(c.originals[index].rows, later.Row)
		}
	}
	for _, original := range c.originals {
		slices.Sort(original.rows)
	}
	return c
}

// Rows returns the rows of a row's class in order, or nil if it is alone.
func (c *CopyIndex) Rows(row uint32) []uint32 { return c.originals[c.of[row]].rows }

// Size returns the number of rows in a row's class.
func (c *CopyIndex) Size(row uint32) int { return max(1, len(c.Rows(row))) }

// Original returns the first row of a row's class.
func (c *CopyIndex) Original(row uint32) uint32 {
	if rows := c.Rows(row); rows != nil {
		return rows[0]
	}
	return row
}

// OwnScore returns the score of a row with its twins, and whether they are a pair
// of the job. They are not if it joins two collections.
func (c *CopyIndex) OwnScore(row uint32, l *Layout) (score float64, match bool) {
	score, match = kernels.Dot.Score(c.originals[c.of[row]].score, 0, 0, l.Threshold)
	return score, match && !l.Against
}

// EachOwnPair calls each for every class whose rows match each other, with its first
// two rows and its number of pairs.
func (c *CopyIndex) EachOwnPair(l *Layout, each func(p kernels.Pair, pairs int64)) {
	for _, original := range c.originals[1:] {
		if score, match := c.OwnScore(original.rows[0], l); match {
			n := int64(len(original.rows))
			each(kernels.Pair{Left: original.rows[0], Right: original.rows[1], Score: score}, n*(n-1)/2)
		}
	}
}

// before returns the row that all left rows of an edge's pairs come before,
// when its right rows are those of the class of right.
func (c *CopyIndex) before(right uint32, l *Layout) uint32 {
	if l.TopK > 0 {
		return uint32(l.LeftRows)
	}
	if rows := c.Rows(right); rows != nil {
		return rows[len(rows)-1]
	}
	return right
}

// firstFrom returns the first row of a class that is at least lo, if there is one.
func (c *CopyIndex) firstFrom(original, lo uint32) (uint32, bool) {
	if original >= lo {
		return original, true
	}
	rows := c.Rows(original)
	if at, _ := slices.BinarySearch(rows, lo); at < len(rows) {
		return rows[at], true
	}
	return 0, false
}

// Parts appends the parts that need an edge.
func (c *CopyIndex) Parts(parts []int, p kernels.Pair, l *Layout) []int {
	add := func(left, right uint32) {
		end := c.before(right, l)
		for row, ok := left, true; ok && row < end; row, ok = c.firstFrom(left, l.Cuts[parts[len(parts)-1]+1]) {
			parts = append(parts, l.Part(row))
		}
	}
	add(p.Left, p.Right)
	if one := len(parts); !l.Directed {
		if add(p.Right, p.Left); len(parts) > one {
			slices.Sort(parts)
			parts = slices.Compact(parts)
		}
	}
	return parts
}
