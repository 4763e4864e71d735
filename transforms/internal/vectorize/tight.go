package vectorize

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/index"
)

// A termCount is a term, by its index in a batch, and a count of it.
type termCount = index.Nonzero

// tightCounts is a list of termCounts in as few bytes each as its largest numbers need: as a rule three, not eight.
type tightCounts struct {
	length, width, termBits int
	// data has count<<termBits | term for each, and then room for the last to be loaded as eight bytes.
	data []byte
}

func tighten(list []termCount) tightCounts {
	var terms, counts uint32
	for _, c := range list {
		terms, counts = terms|c.Term, counts|c.Count
	}
	t := tightCounts{length: len(list), termBits: bits.Len32(terms), width: (bits.Len32(terms) + bits.Len32(counts) + 7) / 8}
	t.data = make([]byte, t.width*len(list)+8)
	data, width, shift, at := t.data, t.width, t.termBits&63, 0
	for _, c := range list {
		binary.LittleEndian.PutUint64(data[at:at+8:at+8], uint64(c.Count)<<shift|uint64(c.Term))
		at += width
	}
	return t
}

// loosen returns the list, in the memory of room if that is enough.
func (t *tightCounts) loosen(room []termCount) []termCount {
	list := slices.Grow(room[:0], t.length)[:t.length]
	mask, termMask := uint64(1)<<(8*t.width)-1, uint64(1)<<t.termBits-1
	data, width, shift, at := t.data, t.width, t.termBits&63, 0
	for i := range list {
		both := binary.LittleEndian.Uint64(data[at:at+8:at+8]) & mask
		list[i], at = termCount{Term: uint32(both & termMask), Count: uint32(both >> shift)}, at+width
	}
	return list
}

func (t *tightCounts) Code(c *wire.Codec) {
	wire.Value(c, &t.length, &t.width, &t.termBits)
	wire.Slice(c, &t.data)
}
