package recall

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/rows"
)

// A presence has a bit for each of a portion's terms, and so for a few others too.
type presence struct {
	bits  packed.Bitmap
	shift int
}

func newPresence(terms int) presence {
	const bitsPerTerm, mostBits = 12, 30
	width := min(mostBits, bits.Len(uint(bitsPerTerm*terms+1)))
	return presence{packed.NewBitmap(1 << width), 64 - width}
}

func (p presence) add(term uint64) { p.bits.Add(uint32(term >> p.shift)) }

func (p presence) mayHave(term uint64) bool { return p.bits.Has(uint32(term >> p.shift)) }

// mayShare reports whether it may have so many of a hashed row's terms. Most rows show early that it has not.
func (p presence) mayShare(row rows.Packed, terms float64) bool {
	const stretch = 32 * rows.HashBytes
	present, shift, spare := p.bits, p.shift&63, row.Terms()-int(math.Ceil(terms))
	for ; len(row) > 0 && spare >= 0; row = row[min(len(row), stretch):] {
		for some := row[:min(len(row), stretch)]; len(some) >= rows.HashBytes; some = some[rows.HashBytes:] {
			bit := binary.LittleEndian.Uint64(some) >> shift
			spare -= int(^present[bit/64] >> (bit % 64) & 1)
		}
	}
	return spare >= 0
}
