package transforms

import "math/bits"

// A table maps hashes to two small numbers, by open addressing. It is several
// times quicker than a Go map here, where the keys need no further hashing.
type table struct {
	slots []slot
	used  int
}

type slot struct {
	key uint64
	// value is 0 in a free slot, and must be set above 0 in a taken one.
	value, extra uint32
}

// reset empties the table and makes room for about n keys.
func (t *table) reset(n int) {
	size := 1 << bits.Len(uint(2*n+15))
	if t.used = 0; size <= len(t.slots) && len(t.slots) <= 8*size {
		clear(t.slots)
	} else {
		t.slots = make([]slot, size)
	}
}

// find returns the slot of a key, or the free slot where it would go.
func (t *table) find(key uint64) *slot {
	mask := uint64(len(t.slots) - 1)
	for i := key & mask; ; i = (i + 1) & mask {
		if s := &t.slots[i]; s.key == key || s.value == 0 {
			return s
		}
	}
}

// take gives a free slot to a key, and returns its slot. Those that were found earlier may move.
func (t *table) take(free *slot, content slot) *slot {
	*free = content
	if t.used++; 2*t.used <= len(t.slots) {
		return free
	}
	old := t.slots
	t.slots = make([]slot, 2*len(old))
	for _, s := range old {
		if s.value != 0 {
			*t.find(s.key) = s
		}
	}
	return t.find(content.key)
}
