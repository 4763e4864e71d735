package text

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unicode/utf8"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// A window is a part of a text, cleaned, and its tokens.
type window struct {
	// text has room for padding after it.
	text []byte
	// Token i is text[starts[i]:ends[i]].
	starts, ends []uint32
	// shadow is text with a stand-in for each byte that is not ASCII, so that one loop splits all scripts.
	shadow, room []byte

	kinds              []simd.Kinds
	startBits, endBits []uint64
}

// The stand-ins, as four bytes of which a character takes as many as it has. A tail continues a token of one character.
const (
	tail                 = 0x80
	asBlank, asLetters   = ' ' * 0x01010101, 'a' * 0x01010101
	asTail, asSingleChar = tail * 0x01010101, tail*0x01010100 + '!'
)

// split finds the tokens, or only the words.
//
// A branch for each byte would be slow, so it makes a bit for each of 64 bytes at a time:
//
//	text     to be,or 3
//	inRun    1101101101
//	singles  0000010000
//	starts   1001011001
//	ends     00100110101
func (w *window) split(onlyWords, noteIgnored bool, notes *Notes) {
	chunks := len(w.text)/simd.ChunkBytes + 1
	w.shadow = w.text[:chunks*simd.ChunkBytes+utf8.UTFMax]
	clear(w.shadow[len(w.text):])
	w.kinds, w.startBits, w.endBits = slices.Grow(w.kinds[:0], chunks)[:chunks], w.startBits[:0], w.endBits[:0]
	if simd.Classify(w.kinds, w.shadow); slices.ContainsFunc(w.kinds, func(k simd.Kinds) bool { return k.High != 0 }) {
		notes.UnspacedBytes += w.castShadow(onlyWords)
		simd.Classify(w.kinds, w.shadow)
	}
	var afterRun, afterToken uint64 // 1 if the byte before a chunk is in one
	for i, k := range w.kinds {
		inRun, singles, tails := k.Word, k.Visible&^k.Word, k.High
		if onlyWords {
			for ignored := singles | tails; noteIgnored && ignored != 0; ignored &= ignored - 1 {
				notes.symbols += byteHashes[w.text[i*simd.ChunkBytes+bits.TrailingZeros64(ignored)]]
			}
			singles, tails = 0, 0
		}
		starts, inToken := inRun&^(inRun<<1|afterRun)|singles, inRun|singles|tails
		w.startBits, w.endBits = append(w.startBits, starts), append(w.endBits, (inToken<<1|afterToken)&(^inToken|starts))
		afterRun, afterToken = inRun>>63, inToken>>63
	}
	most := len(w.text) + simd.PlacesPadding
	w.starts, w.ends = simd.Places(slices.Grow(w.starts[:0], most), w.startBits), simd.Places(slices.Grow(w.ends[:0], most), w.endBits)
	if onlyWords {
		notes.singleLetters = w.dropSingleLetters(notes.singleLetters)
	}
}

// castShadow replaces the shadow, which is the padded text so far. It returns how many bytes are of unspaced scripts.
func (w *window) castShadow(onlyWords bool) (unspacedBytes int) {
	text, shadow := w.shadow, append(w.room[:0], w.shadow...)
	w.shadow, w.room = shadow, shadow
	number, page := rune(0), pageOf(0)
	for i := 0; i < len(w.text); {
		four := binary.LittleEndian.Uint32(text[i : i+4])
		if four&0x80 == 0 { // On to the next byte that is not ASCII, or to the next chunk.
			binary.LittleEndian.PutUint32(shadow[i:i+4], four) // The last stand-in may have been too long.
			chunk, at := uint(i)/simd.ChunkBytes, uint(i)%simd.ChunkBytes
			i += min(bits.TrailingZeros64(w.kinds[chunk].High>>at), int(simd.ChunkBytes-at))
			continue
		}
		r, n := decodeShort(four)
		if n == 0 {
			r, n = utf8.DecodeRune(text[i:])
		}
		standIn := uint32(asLetters)
		if r>>8 != number {
			number, page = r>>8, pageOf(r>>8)
		}
		switch page[r&255] {
		case letter:
		case unspaced:
			if unspacedBytes += n; !onlyWords {
				standIn = asSingleChar
			}
		case mark:
			if !onlyWords && i > 0 && (shadow[i-1] == tail || pageOf(0)[shadow[i-1]] == symbol) {
				standIn = asTail
			}
		case symbol:
			standIn = asSingleChar
		default:
			standIn = asBlank
		}
		binary.LittleEndian.PutUint32(shadow[i:i+4], standIn)
		i += n
	}
	clear(shadow[len(w.text):])
	return unspacedBytes
}

// By byte: a hash of it, and the size of the character that it starts.
var byteHashes, characterBytes = func() (hashes [256]uint64, sizes [256]uint32) {
	for b := range hashes {
		hashes[b], sizes[b] = hashing.Mix(uint64(b)), uint32(max(1, bits.LeadingZeros8(^uint8(b))))
	}
	return hashes, sizes
}()

// dropSingleLetters leaves the words of two characters or more, and returns a hash of those dropped so far, in their order.
func (w *window) dropSingleLetters(dropped uint64) uint64 {
	text, starts, ends, kept := w.text, w.starts, w.ends[:len(w.starts)], 0
	for i, start := range starts {
		end := ends[i]
		starts[kept], ends[kept] = start, end
		single := int64(int32(end-start-characterBytes[text[start]]-1) >> 31) // all ones or 0, which needs no branch
		kept, dropped = kept+1+int(single), dropped+(2*dropped+byteHashes[text[start]]+byteHashes[text[end-1]])&uint64(single)
	}
	w.starts, w.ends = starts[:kept], ends[:kept]
	return dropped
}
