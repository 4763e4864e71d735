package shingles

import (
	"math"
	"math/bits"
)

// An Order gives each term a level. Level 0 is the rarest, and has all terms that were not counted.
//
// A common term has a slot, by the lowest bits of its hash, with its level and some check bits of that hash. Without those,
// a row's few rare terms could pass for common, and it would be listed under its boilerplate.
// Where common terms share a slot, it has the highest of their levels, for any term.
type Order []uint16

const checkBits, checkMask = 10, 1<<10 - 1

// check returns a term's check bits, of which the lowest is 1. A slot that takes any term has 0.
func check(term uint64) uint16 { return uint16(term>>32)&checkMask | 1 }

// levels is how many there are: two for each doubling of a frequency.
const levels = 64

// NewOrder takes some terms and the number of sampled rows that have each.
func NewOrder(terms []uint64, rows []uint32) Order {
	const slotsPerTerm, leastSlots = 4, 1 << 16
	o := make(Order, max(leastSlots, 1<<bits.Len(uint(slotsPerTerm*len(terms)))))
	for i, term := range terms {
		slot, level := &o[term&uint64(len(o)-1)], uint16(2*math.Log2(float64(rows[i])))<<checkBits
		if *slot == 0 {
			*slot = level | check(term)
		} else {
			*slot = max(*slot&^checkMask, level)
		}
	}
	return o
}

// A step is a place in the order. Within a level terms go by the highest stepBits of their hashes, and
// those of one step are in a prefix all or none. That makes it a little longer, and saves sorting.
const stepBits, steps = 6, levels << stepBits

func (o Order) step(term uint64) uint16 {
	slot := o[term&uint64(len(o)-1)]
	differing := (slot ^ check(term)) & checkMask & -(slot & 1)
	level := slot >> checkBits & uint16(int16(differing-1)>>15) // 0 if any differ, without a branch
	return level<<stepBits | uint16(term>>(64-stepBits))
}
