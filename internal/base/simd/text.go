package simd

import (
	"encoding/binary"
	"math/bits"
)

// These loops serve the splitting of texts. They give the same on every machine, and so belong to no Engine.

// ChunkBytes is how many bytes a Kinds describes.
const ChunkBytes = 64

// Kinds has a bit for each byte of a chunk, the first in the lowest.
type Kinds struct {
	// Word marks the ASCII letters, digits and _, Visible all ASCII from ! to ~, and High what is not ASCII.
	Word, Visible, High uint64
}

// Classify fills in the kinds of a text's first len(kinds) chunks.
func Classify(kinds []Kinds, text []byte) { classify(kinds, text[:len(kinds)*ChunkBytes]) }

// PlacesPadding is how many numbers Places may write beyond its result.
const PlacesPadding = 12

// Places returns the numbers of the bits that are set, in the memory of room. That must hold them all, and the padding.
func Places(room []uint32, set []uint64) []uint32 {
	count := 0
	for _, word := range set {
		count += bits.OnesCount64(word)
	}
	places(room[:count+PlacesPadding], set)
	return room[:count]
}

const lowBits, highBits = 0x0101010101010101, 0x8080808080808080

// Within tests eight ASCII bytes at once. It returns the high bit of each that is from
// lo to hi: adding 0x80-lo carries into that bit from lo on, and adding 0x7f-hi only above hi.
func Within(x uint64, lo, hi uint64) uint64 {
	return (x + (0x80-lo)*lowBits) &^ (x + (0x7f-hi)*lowBits) & highBits
}

func classifyGo(kinds []Kinds, text []byte) {
	// The product gathers the high bits in its top byte.
	add := func(earlier, marks uint64) uint64 { return earlier>>8 | marks*0x0002040810204081&(0xff<<56) }
	for i := range kinds {
		chunk, k := (*[ChunkBytes]byte)(text[i*ChunkBytes:]), Kinds{}
		for at := 0; at <= ChunkBytes-8; at += 8 {
			x := binary.LittleEndian.Uint64(chunk[at:])
			seven := x &^ highBits
			k.Word = add(k.Word, (Within(seven|0x20*lowBits, 'a', 'z')|Within(seven, '0', '9')|Within(seven, '_', '_'))&^x)
			k.Visible, k.High = add(k.Visible, Within(seven, '!', '~')&^x), add(k.High, x&highBits)
		}
		kinds[i] = k
	}
}

// placesGo writes some numbers too many for each word, which makes the length of its loop predictable.
func placesGo(out []uint32, set []uint64) {
	for i, word := range set {
		count := bits.OnesCount64(word)
		for n := 0; n < count; n += PlacesPadding {
			some := (*[PlacesPadding]uint32)(out[n:])
			for k := range some {
				some[k] = uint32(64*i + bits.TrailingZeros64(word))
				word &= word - 1
			}
		}
		out = out[count:]
	}
}
