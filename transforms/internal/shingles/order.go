package shingles

import (
	"math"
	"math/bits"
)

// An Order gives each term a level, by the lowest bits of its hash. Level 0 is the rarest, and has
// all terms that were not counted. A rare term that shares its bits with a common one merely comes later.
type Order []uint8

// levels is how many there are: two for each doubling of a frequency.
const levels = 64

// NewOrder takes some terms and the number of sampled rows that have each.
func NewOrder(terms []uint64, rows []uint32) Order {
	const slotsPerTerm = 4
	o := make(Order, 1<<bits.Len(uint(slotsPerTerm*len(terms))))
	for i, term := range terms {
		at := term & uint64(len(o)-1)
		o[at] = max(o[at], uint8(2*math.Log2(float64(rows[i]))))
	}
	return o
}

// A step is a place in the order. Within a level terms go by the highest stepBits of their hashes, and
// those of one step are in a prefix all or none. That makes it a little longer, and saves sorting.
const stepBits, steps = 6, levels << stepBits

func (o Order) step(term uint64) uint16 {
	return uint16(o[term&uint64(len(o)-1)])<<stepBits | uint16(term>>(64-stepBits))
}
