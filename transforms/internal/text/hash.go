package text

import (
	"encoding/binary"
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
func (t *Tokenizer) Hashes(text []byte, each func([]uint64)) Notes {
	t.each = each
	switch {
	case !t.ByTokens():
		t.Terms(text, t.add)
		t.flush()
	case t.MaxN == 1:
		t.eachWindow(text, t.hashTokens)
	default:
		t.joinTokens(text)
		for n, last := t.gramSizes(); n <= last; n++ {
			t.hashGrams(n)
		}
	}
	return t.notes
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

// hashTokens passes on those of the window.
func (t *Tokenizer) hashTokens() {
	w := &t.window
	t.hashes = slices.Grow(t.hashes, len(w.starts))[:len(w.starts)]
	text, hashes, ends := w.text[:cap(w.text)], t.hashes, w.ends[:len(w.starts)]
	for i, start := range w.starts[:len(hashes)] {
		if n := int(ends[i] - start); n <= shortTerm {
			hashes[i] = hashShort((*[shortTerm]byte)(text[start:]), n)
		} else {
			hashes[i] = xxh3.Hash(text[start:][:n])
		}
	}
	t.flush()
}

// hashGrams passes on the n-grams of the joined tokens.
func (t *Tokenizer) hashGrams(n int) {
	for lo := 0; lo+n < len(t.starts); lo += batchTerms {
		count := min(batchTerms, len(t.starts)-n-lo)
		t.hashes = slices.Grow(t.hashes, count)[:count]
		joined, hashes, starts, nextStarts := t.joined, t.hashes, t.starts[lo:][:count], t.starts[lo+n:][:count]
		for i := range hashes {
			hashes[i] = Hash(joined[starts[i] : nextStarts[i]-1])
		}
		t.flush()
	}
}
