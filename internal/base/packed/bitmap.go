package packed

import (
	"iter"
	"math/bits"
)

// A Bitmap is a set of numbers below some limit, in a bit for each.
type Bitmap []uint64

// NewBitmap returns an empty set.
func NewBitmap(limit int) Bitmap { return make(Bitmap, limit/64+1) }

// Add adds a number.
func (b Bitmap) Add(n uint32) { b[n/64] |= 1 << (n % 64) }

// Has reports whether a number is in the set.
func (b Bitmap) Has(n uint32) bool { return b[n/64]>>(n%64)&1 != 0 }

// All yields the numbers in increasing order.
func (b Bitmap) All() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i, word := range b {
			for ; word != 0; word &= word - 1 {
				if !yield(uint32(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// Indexes renumbers the members of a Bitmap as 0, 1, 2 and so on, keeping their order.
type Indexes struct {
	members Bitmap
	before  []uint32 // for each word of members, how many come before it
	// Count is the number of members.
	Count int
}

// Indexes returns the members' indexes. The set must not change afterwards.
func (b Bitmap) Indexes() *Indexes {
	x := &Indexes{members: b, before: make([]uint32, len(b))}
	for i, word := range b {
		x.before[i] = uint32(x.Count)
		x.Count += bits.OnesCount64(word)
	}
	return x
}

// Of returns the index of a member.
func (x *Indexes) Of(n uint32) uint32 {
	return x.before[n/64] + uint32(bits.OnesCount64(x.members[n/64]&(1<<(n%64)-1)))
}
