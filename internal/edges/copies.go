package edges

import (
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

// A CopyIndex tells which rows are identical. It takes 4 bytes for each row, and
// 4 more for each row that has or is a copy.
type CopyIndex struct {
	of        []uint32   // by row: an index into originals
	originals []repeated // the first is empty, and stands for every row without a copy
}

// repeated is an original that has copies.
type repeated struct {
	rows  []uint32 // the original and then its copies, in order
	score float64  // of any two of them
}

// IndexCopies reads the copies among a job's rows from a side input. The DoFns of a process share the result.
func IndexCopies(job uint64, rowCount int, next func(**rows.Copies) bool) *CopyIndex {
	return wire.Shared(job, func() *CopyIndex { return newCopyIndex(rowCount, next) })
}

func newCopyIndex(rowCount int, next func(**rows.Copies) bool) *CopyIndex {
	c := &CopyIndex{of: make([]uint32, rowCount), originals: make([]repeated, 1)}
	for batch := new(*rows.Copies); next(batch); {
		for i, later := range (*batch).List {
			if c.of[later.Original] == 0 {
				c.of[later.Original] = uint32(len(c.originals))
				c.originals = append(c.originals, repeated{rows: []uint32{later.Original}, score: (*batch).Score(i)})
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

// Identical returns a row and all that are identical to it, in order, or nil if there are no others.
func (c *CopyIndex) Identical(row uint32) []uint32 { return c.originals[c.of[row]].rows }

// Size returns how many rows are identical to a row, itself included.
func (c *CopyIndex) Size(row uint32) int { return max(1, len(c.Identical(row))) }

// Original returns the earliest row that is identical to a row, which may be that row.
func (c *CopyIndex) Original(row uint32) uint32 {
	if identical := c.Identical(row); identical != nil {
		return identical[0]
	}
	return row
}

// From returns the earliest row from lo on that is an original or one of its copies, if there is one.
func (c *CopyIndex) From(original, lo uint32) (row uint32, ok bool) {
	if original >= lo {
		return original, true
	}
	identical := c.Identical(original)
	if at, _ := slices.BinarySearch(identical, lo); at < len(identical) {
		return identical[at], true
	}
	return 0, false
}

// OwnScore returns the score of a row with those identical to it, and whether
// they are pairs of the job. No edge stands for those pairs. With two collections
// there are none, since a copy is in the collection of its original.
func (c *CopyIndex) OwnScore(row uint32, l *Layout) (score float64, match bool) {
	score, match = kernels.Dot.Score(c.originals[c.of[row]].score, 0, 0, l.Threshold)
	return score, match && !l.Against
}

// EachOwnPair calls each for every original that matches its copies. It passes the
// pair with the first copy, and the number of pairs among them all.
func (c *CopyIndex) EachOwnPair(l *Layout, each func(p kernels.Pair, pairs int64)) {
	for _, original := range c.originals[1:] {
		if score, match := c.OwnScore(original.rows[0], l); match {
			n := int64(len(original.rows))
			each(kernels.Pair{Left: original.rows[0], Right: original.rows[1], Score: score}, n*(n-1)/2)
		}
	}
}

// leftEnd returns the row from which on no row is the left of a pair with an
// original or its copies. The earlier row of a pair is its left, except with TopK.
func (c *CopyIndex) leftEnd(right uint32, l *Layout) uint32 {
	if l.TopK > 0 {
		return uint32(l.LeftRows)
	}
	if identical := c.Identical(right); identical != nil {
		return identical[len(identical)-1]
	}
	return right
}

// MarkRows adds the rows of a part's pairs to a set, and perhaps a few more.
func (c *CopyIndex) MarkRows(set packed.Bitmap, part int, l *Layout, batches []*Batch) error {
	lo, hi, inEdge := l.Cuts[part], l.Cuts[part+1], packed.NewBitmap(l.Rows)
	err := Each(func(p kernels.Pair) {
		inEdge.Add(p.Left)
		inEdge.Add(p.Right)
	}, batches...)
	for row := lo; row < hi; row++ {
		if original := c.Original(row); inEdge.Has(original) || c.Size(row) > 1 && !l.Against {
			inEdge.Add(original)
			set.Add(row)
		}
	}
	for row := range inEdge.All() {
		set.Add(row)
		if identical := c.Identical(row); l.TopK == 0 { // A ranking names its copies itself.
			from, _ := slices.BinarySearch(identical, lo)
			for _, later := range identical[from:] {
				set.Add(later)
			}
		}
	}
	return err
}

// Parts appends the parts that need an edge: those that have the left row of one of its pairs.
func (c *CopyIndex) Parts(parts []int, p kernels.Pair, l *Layout) []int {
	add := func(left, right uint32) {
		end := c.leftEnd(right, l)
		for row, ok := left, true; ok && row < end; {
			part := l.Part(row)
			parts = append(parts, part)
			row, ok = c.From(left, l.Cuts[part+1])
		}
	}
	add(p.Left, p.Right)
	if l.Directed {
		return parts
	}
	oneWay := len(parts)
	add(p.Right, p.Left)
	if len(parts) > oneWay {
		slices.Sort(parts)
		parts = slices.Compact(parts)
	}
	return parts
}
