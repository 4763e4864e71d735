package hashing

import "math/bits"

// A Table maps hashes to two small numbers, by open addressing. It is several
// times quicker than a Go map here, where the keys need no further hashing.
type Table struct {
	Slots []Slot
	Used  int
}

// A Slot is a key and its two numbers.
type Slot struct {
	Key uint64
	// Value is 0 in a free slot, and must be set above 0 in a taken one.
	Value, Extra uint32
}

// Reset empties the table and makes room for about n keys.
func (t *Table) Reset(n int) {
	size := 1 << bits.Len(uint(2*n+15))
	t.Used = 0
	if size <= len(t.Slots) && len(t.Slots) <= 8*size { // A far larger table would be slow to clear.
		clear(t.Slots)
	} else {
		t.Slots = make([]Slot, size)
	}
}

// Find returns the slot of a key, or the free slot where it would go.
func (t *Table) Find(key uint64) *Slot {
	mask := uint64(len(t.Slots) - 1)
	for i := key & mask; ; i = (i + 1) & mask {
		if s := &t.Slots[i]; s.Key == key || s.Value == 0 {
			return s
		}
	}
}

// Take gives a free slot to a key, and returns its slot. Those that were found earlier may move.
func (t *Table) Take(free *Slot, content Slot) *Slot {
	*free = content
	t.Used++
	if 2*t.Used <= len(t.Slots) {
		return free
	}
	old := t.Slots
	t.Slots = make([]Slot, 2*len(old))
	for _, s := range old {
		if s.Value != 0 {
			*t.Find(s.Key) = s
		}
	}
	return t.Find(content.Key)
}

// Add raises the Value of a key, which it takes in if need be.
func (t *Table) Add(key uint64, count uint32) {
	if slot := t.Find(key); slot.Value > 0 {
		slot.Value += count
	} else if count > 0 {
		t.Take(slot, Slot{Key: key, Value: count})
	}
}
