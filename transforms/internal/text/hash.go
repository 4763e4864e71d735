package text

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/hashing"
)

// shortTerm is the most bytes of a term that is hashed as two numbers.
const shortTerm = 16

// masks has, for each length, the bits of two numbers that a term fills.
var masks = func() (table [shortTerm + 1][2]uint64) {
	for n := range table {
		table[n] = [2]uint64{1<<(8*min(n, 8)) - 1, 1<<(8*max(0, n-8)) - 1}
	}
	return table
}()

// Hash returns the 64 bits that stand for a term.
func Hash(term []byte) uint64 {
	if len(term) > shortTerm {
		return xxh3.Hash(term)
	}
	if cap(term) >= shortTerm {
		return hashShort((*[shortTerm]byte)(term[:shortTerm]), len(term))
	}
	var padded [shortTerm]byte
	return hashShort(&padded, copy(padded[:], term))
}

func hashShort(b *[shortTerm]byte, n int) uint64 {
	// The bytes after the term count as 0. Its own are inverted, which makes none of them 0,
	// since UTF-8 has no byte 0xff. So "a" and "a\x00" differ.
	return hashing.Mix(^binary.LittleEndian.Uint64(b[:])&masks[n][0] ^ hashing.Mix(^binary.LittleEndian.Uint64(b[8:])&masks[n][1]))
}

// batchTerms is about how many hashes are passed on at once.
const batchTerms = 2048

// Hashes passes on the [Hash] of every term that [Tokenizer.Terms] gives, in the
// same order and in batches. A batch is valid only during the call.
func (t *Tokenizer) Hashes(text []byte, each func([]uint64)) {
	t.each = each
	if t.Analyzer == Word && t.MaxN == 1 && len(t.StopWords) == 0 {
		t.hashWords(text)
	} else {
		t.Terms(text, t.add)
	}
	t.flush()
}

func (t *Tokenizer) add(term []byte) {
	t.hashes = append(t.hashes, Hash(term))
	if len(t.hashes) >= batchTerms {
		t.flush()
	}
}

func (t *Tokenizer) flush() {
	t.each(t.hashes)
	t.hashes = t.hashes[:0]
}

// hashWords is the fast path for single words. It takes the text a few kilobytes at
// a time, finds where all their words start and end, and then hashes them. It knows only
// ASCII: any other byte counts as a letter, and a word that has one is left to the plain path.
func (t *Tokenizer) hashWords(text []byte) {
	const window = 1 << 12
	for lo, hi := 0, 0; lo < len(text); lo = hi {
		for hi = min(len(text), lo+window); hi < len(text) && (text[hi] >= 0x80 || asciiWord[text[hi]]); {
			hi++
		}
		ascii := t.findWords(text[lo:hi])
		for borders := t.borders; len(borders) >= 2; borders = borders[2:] {
			start, n := int(borders[0]), int(borders[1]-borders[0])
			word := (*[shortTerm]byte)(t.lowered[start:])
			if n > shortTerm || !ascii && (binary.LittleEndian.Uint64(word[:])&masks[n][0]|binary.LittleEndian.Uint64(word[8:])&masks[n][1])&highBits != 0 {
				// The character before it may combine with a mark.
				t.words(t.clean(text[lo+max(0, start-1):lo+start+n]), t.add)
				continue
			}
			t.hashes = append(t.hashes, hashShort(word, n))
			t.hashes = t.hashes[:len(t.hashes)-int(uint(n-2)>>(bits.UintSize-1))] // Takes it back if n < 2: a word needs two characters.
		}
		t.flush()
	}
}

const lowBits, highBits = 0x0101010101010101, 0x8080808080808080

// within tests eight bytes at once. It sets the high bit of each byte of x that is from
// lo to hi: adding 0x80-lo carries into that bit from lo on, and adding 0x7f-hi only
// above hi. No byte may have it set already.
func within(x uint64, lo, hi uint64) uint64 {
	return (x + (0x80-lo)*lowBits) &^ (x + (0x7f-hi)*lowBits)
}

// findWords fills lowered with the text in ASCII lower case, and borders with the
// start and the end of each word. It reports whether all the text is ASCII.
//
// A branch for each byte would be slow, so it makes a bit for each of 64 bytes at a time,
// and a border is where two neighbouring bits differ:
//
//	text     To be, or
//	inWord   110110011
//	changes  101101010
func (t *Tokenizer) findWords(text []byte) (ascii bool) {
	size := len(text)&^63 + 64
	t.lowered = slices.Grow(t.lowered[:0], size+shortTerm)[:size+shortTerm]
	clear(t.lowered[copy(t.lowered, text):])
	borders := slices.Grow(t.borders[:0], size+8)[:size+8]
	var all, carry uint64
	n := 0
	for at := 0; at < size; at += 64 {
		chunk, inWord := (*[64]byte)(t.lowered[at:]), uint64(0)
		for i := 0; i <= 56; i += 8 {
			x := binary.LittleEndian.Uint64(chunk[i:])
			seven := x &^ highBits
			letters := within(seven|0x20*lowBits, 'a', 'z') & highBits &^ x
			binary.LittleEndian.PutUint64(chunk[i:], x|letters>>2)
			marks := (letters | within(seven, '0', '9') | within(seven, '_', '_') | x) & highBits
			inWord = inWord>>8 | marks*0x0002040810204081&(0xff<<56) // The product gathers the high bits in its top byte.
			all |= x
		}
		changes := inWord ^ (inWord<<1 | carry)
		carry = inWord >> 63
		// Writing eight at a time, and some too many, makes the loop's length predictable.
		end := n + bits.OnesCount64(changes)
		for ; n < end; n += 8 {
			out := (*[8]uint32)(borders[n:])
			for k := range out {
				out[k] = uint32(at + bits.TrailingZeros64(changes))
				changes &= changes - 1
			}
		}
		n = end
	}
	t.borders = borders[:n]
	return all&highBits == 0
}
