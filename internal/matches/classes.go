// Package matches expands the edges between classes of identical rows into the
// pairs of rows that they stand for, in output order.
package matches

import (
	"slices"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/kernels"
)

// Classes knows which rows are identical. It holds 4 bytes for each row, and 4
// more for each that has a twin.
type Classes struct {
	of   []uint32 // by row: its index in list, where 0 means that it is alone
	list []class
}

type class struct {
	rows  []uint32 // in order
	score float64
}

// ReadClasses builds the classes of so many rows from a side input.
func ReadClasses(rows int, next func(**block.Copies) bool) *Classes {
	c := &Classes{of: make([]uint32, rows), list: make([]class, 1)}
	for _, copies := range wire.All(next) {
		for _, twin := range copies.List {
			if c.of[twin.First] == 0 {
				c.of[twin.First] = uint32(len(c.list))
				c.list = append(c.list, class{rows: []uint32{twin.First}, score: twin.Score})
			}
			index := c.of[twin.First]
			c.of[twin.Row], c.list[index].rows = index, append(c.list[index].rows, twin.Row)
		}
	}
	for _, class := range c.list {
		slices.Sort(class.rows)
	}
	return c
}

// Rows returns the rows of a row's class in order, or nil if it is alone.
func (c *Classes) Rows(row uint32) []uint32 { return c.list[c.of[row]].rows }

// Size returns the number of rows in a row's class.
func (c *Classes) Size(row uint32) int { return max(1, len(c.Rows(row))) }

// First returns the first row of a row's class.
func (c *Classes) First(row uint32) uint32 {
	if rows := c.Rows(row); rows != nil {
		return rows[0]
	}
	return row
}

// Own returns the score of a row with its twins, and whether they are a pair
// of the job. They are not if it joins two collections.
func (c *Classes) Own(row uint32, l *block.Layout) (score float64, match bool) {
	score, match = kernels.Dot.Score(c.list[c.of[row]].score, 0, 0, l.Threshold)
	return score, match && !l.Against
}

// Twins calls each for every class whose rows match each other, with its first
// two rows and its number of pairs.
func (c *Classes) Twins(l *block.Layout, each func(p kernels.Pair, pairs int64)) {
	for _, class := range c.list[1:] {
		if score, match := c.Own(class.rows[0], l); match {
			n := int64(len(class.rows))
			each(kernels.Pair{Left: class.rows[0], Right: class.rows[1], Score: score}, n*(n-1)/2)
		}
	}
}

// before returns the row that all left rows of an edge's pairs come before,
// when its right rows are those of the class of right.
func (c *Classes) before(right uint32, l *block.Layout) uint32 {
	if l.TopK > 0 {
		return uint32(l.LeftRows)
	}
	if rows := c.Rows(right); rows != nil {
		return rows[len(rows)-1]
	}
	return right
}

// firstFrom returns the first row of a class that is at least lo, if there is one.
func (c *Classes) firstFrom(first, lo uint32) (uint32, bool) {
	if first >= lo {
		return first, true
	}
	rows := c.Rows(first)
	if at, _ := slices.BinarySearch(rows, lo); at < len(rows) {
		return rows[at], true
	}
	return 0, false
}

// Parts appends the parts that need an edge.
func (c *Classes) Parts(parts []int, p kernels.Pair, l *block.Layout) []int {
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
