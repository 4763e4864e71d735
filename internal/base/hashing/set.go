package hashing

import (
	"math/bits"
	"slices"
)

// A Set is some different hashes in the order in which they came. It suits many small sets, one after another.
type Set struct {
	Hashes []uint64
	// slots has an index in Hashes + 1, or 0. Most are 0, so that the CPU can predict the outcome of a search.
	slots []uint32
}

// Reset makes the set of a list. It removes the list's repeats in place, and keeps the rest.
func (s *Set) Reset(list []uint64) {
	const sparseSlots = 1 << 16 // Beyond so many, missing the cache costs more than a wrong prediction.
	size := 1 << bits.Len(uint(max(2*len(list), min(8*len(list), sparseSlots-1))))
	s.slots = slices.Grow(s.slots[:0], size)[:size]
	clear(s.slots)
	slots, mask, n := s.slots, uint64(size-1), uint32(0)
next:
	for _, hash := range list {
		at := hash & mask
		for ; slots[at] != 0; at = (at + 1) & mask {
			if list[slots[at]-1] == hash {
				continue next
			}
		}
		list[n] = hash
		n++
		slots[at] = n
	}
	s.Hashes = list[:n]
}

// Index returns where a hash is in Hashes, or -1.
func (s *Set) Index(hash uint64) int {
	mask := uint64(len(s.slots) - 1)
	for at := hash & mask; ; at = (at + 1) & mask {
		if i := int(s.slots[at]) - 1; i < 0 || s.Hashes[i] == hash {
			return i
		}
	}
}
