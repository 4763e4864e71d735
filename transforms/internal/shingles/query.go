package shingles

import (
	"sort"

	"github.com/allpairs/allpairs/kernels"
)

// Kernel is the name of this way to join, in the statistics.
const Kernel = "shingles"

// A Query says which rows match, and how many columns look for them.
type Query struct {
	Measure   kernels.Measure
	Threshold float64
	Columns   int
}

// Score returns that of two rows of these sizes that share so many terms, and whether they match.
func (q Query) Score(shared, x, y int) (float64, bool) {
	return q.Measure.Score(float64(shared), float64(x), float64(y), q.Threshold)
}

func (q Query) matches(shared, x, y int) bool {
	_, match := q.Score(shared, x, y)
	return match
}

// misses returns how many of its terms a row can miss in a match with a larger one. One of its own size lets it miss the most.
func (q Query) misses(size int) int {
	return size - sort.Search(size+1, func(shared int) bool { return q.matches(shared, size, size) })
}

// countsMeetings says that rows seek all their terms, so that how often two meet tells how many listed terms they share.
func (q Query) countsMeetings() bool { return q.Measure == kernels.Containment }

// listed returns the length of the prefix under which a row is listed for larger rows.
// Bitmaps say little of rows of unequal size, so where meetings are counted, a longer prefix lets those do the work.
func (q Query) listed(size int) int {
	least := q.misses(size) + 1
	if q.countsMeetings() {
		return min(size, least+least/4)
	}
	return least
}

// smallest returns the size of the smallest row that can match one of this size, which must then have all its terms.
func (q Query) smallest(size int) int {
	return sort.Search(size+1, func(other int) bool { return q.matches(other, other, size) })
}

// sought returns the length of the prefix that a row seeks among smaller rows.
func (q Query) sought(size int) int { return size + 1 - q.smallest(size) }
