package shingles

import (
	"encoding/binary"
	"math/bits"
)

// A card is what one column gets of a row. Its numbers have four bytes each, and are little-endian:
//
//	address, size    the row, and how many terms it has
//	listed, sought   how many entries it has in this column for larger rows, and how many in all
//	all, needed      how many listed entries it has in all columns, and how many of those a larger match has too
//	bitmap's bytes
//	heralds          the names of the first few of the row's listed entries, in any column
//	bitmap           see [Query.bitmapBytes]
//	entries          the name of each one's list, the listed ones first
//
// A list's name is 32 bits of a term's hash. Terms that share a name share a list, which loses no pair.
type card []byte

const (
	numberBytes = 4
	heralds     = 4

	addressAt, sizeAt, listedAt, soughtAt, allAt, neededAt, bitmapBytesAt, heraldsAt = 0, 4, 8, 12, 16, 20, 24, 28
	bitmapAt                                                                         = heraldsAt + heralds*numberBytes
)

func (c card) number(at int) uint32     { return binary.LittleEndian.Uint32(c[at : at+numberBytes]) }
func (c card) set(at int, value uint32) { binary.LittleEndian.PutUint32(c[at:], value) }

func (c card) bitmap() []byte      { return c[bitmapAt:][:c.number(bitmapBytesAt)] }
func (c card) entries() card       { return c[bitmapAt+c.number(bitmapBytesAt):] }
func (c card) listedEntries() card { return c.entries()[:numberBytes*c.number(listedAt)] }

// nameOf leaves out the bits that choose a term's step, since those are low in every prefix.
func nameOf(term uint64) uint32 { return uint32(term >> (64 - stepBits - 32)) }

// column returns that of a list.
func (q Query) column(name uint32) int { return int(uint64(name) * uint64(q.Columns) >> 32) }

// bitmapBytes returns the size of a row's bitmap, in which each term flips one bit. Two bitmaps then differ in
// no more bits than their rows do in terms. That tells most from four or five bits for each term in which a match
// may differ. But a row may go to all columns, so with many of those it gets fewer.
func (q Query) bitmapBytes(size int) int {
	const least, leastLimit, bytesPerTerm, bitsPerDifference = 8, 64, 8, 4.5
	wanted := min(int(bitsPerDifference*2*float64(q.misses(size))/8), max(leastLimit-1, bytesPerTerm*size/q.Columns))
	return max(least, 1<<bits.Len(uint(wanted)))
}

// differingBits compares two bitmaps. Folding the longer in half, over and over, gives it the other's size.
func differingBits(short, long []byte) (count int) {
	if len(short) > len(long) {
		short, long = long, short
	}
	if len(short) == len(long) {
		for ; len(short) >= 8 && len(long) >= 8; short, long = short[8:], long[8:] {
			count += bits.OnesCount64(binary.LittleEndian.Uint64(short) ^ binary.LittleEndian.Uint64(long))
		}
		return count
	}
	for i := 0; i < len(short); i += 8 {
		word := binary.LittleEndian.Uint64(short[i:])
		for at := i; at < len(long); at += len(short) {
			word ^= binary.LittleEndian.Uint64(long[at:])
		}
		count += bits.OnesCount64(word)
	}
	return count
}

// Bytes estimates the cards of so many rows with so many terms in all, and the memory that [Query.Match] takes beside them.
func (q Query) Bytes(rows, terms int64) (cards, matching float64) {
	size := int(max(1, terms/max(1, rows)))
	sought, listed := float64(rows)*float64(q.sought(size)), float64(rows)*float64(q.listed(size))
	count := min(sought, float64(rows)*float64(q.Columns))
	return numberBytes*sought + count*float64(bitmapAt+q.bitmapBytes(size)), listedEntryBytes*listed + count*float64(openCardBytes())
}
