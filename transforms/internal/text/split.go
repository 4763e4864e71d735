package text

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unicode/utf8"

	"github.com/allpairs/allpairs/internal/base/hashing"
)

// A window is a part of a text, cleaned, and its tokens.
type window struct {
	// text has room for padding after it.
	text []byte
	// Token i is text[starts[i]:ends[i]].
	starts, ends []uint32
	// shadow is text with a stand-in for each byte that is not ASCII, so that one loop splits all scripts.
	shadow, room []byte
}

// The stand-ins, as four bytes of which a character takes as many as it has. A tail continues a token of one character.
const (
	tail                 = 0x80
	asBlank, asLetters   = ' ' * 0x01010101, 'a' * 0x01010101
	asTail, asSingleChar = tail * 0x01010101, tail*0x01010100 + '!'
)

const lowBits, highBits = 0x0101010101010101, 0x8080808080808080

// within tests eight bytes at once. It sets the high bit of each byte of x that is from
// lo to hi: adding 0x80-lo carries into that bit from lo on, and adding 0x7f-hi only
// above hi. No byte may have it set already.
func within(x uint64, lo, hi uint64) uint64 {
	return (x + (0x80-lo)*lowBits) &^ (x + (0x7f-hi)*lowBits)
}

// gather moves the high bits of eight bytes into the top byte, and adds them to the earlier ones.
func gather(earlier, x uint64) uint64 {
	return earlier>>8 | (x&highBits)*0x0002040810204081&(0xff<<56)
}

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
	size := len(w.text)&^63 + 64
	clear(w.text[len(w.text) : size+utf8.UTFMax])
	notes.UnspacedBytes += w.castShadow(size, onlyWords)
	w.starts, w.ends = slices.Grow(w.starts[:0], size+padding), slices.Grow(w.ends[:0], size+padding)
	var afterRun, afterToken uint64 // 1 if the byte before these 64 is in one
	for at := 0; at < size; at += 64 {
		chunk := (*[64]byte)(w.shadow[at:size])
		inRun := runBits(chunk)
		var singles, tails uint64
		if !onlyWords || noteIgnored {
			singles, tails = otherBits(chunk)
			singles &^= inRun
		}
		if onlyWords {
			for ignored := singles | tails; ignored != 0; ignored &= ignored - 1 {
				notes.Ignored += byteHashes[w.text[at+bits.TrailingZeros64(ignored)]]
			}
			singles, tails = 0, 0
		}
		starts, inToken := inRun&^(inRun<<1|afterRun)|singles, inRun|singles|tails
		w.starts, w.ends = appendBits(w.starts, at, starts), appendBits(w.ends, at, (inToken<<1|afterToken)&(^inToken|starts))
		afterRun, afterToken = inRun>>63, inToken>>63
	}
	if onlyWords {
		notes.Ignored += w.dropSingleLetters()
	}
}

// runBits marks the letters, digits and _.
func runBits(chunk *[64]byte) (inRun uint64) {
	for i := 0; i <= 56; i += 8 {
		x := binary.LittleEndian.Uint64(chunk[i:]) &^ highBits
		inRun = gather(inRun, within(x|0x20*lowBits, 'a', 'z')|within(x, '0', '9')|within(x, '_', '_'))
	}
	return inRun
}

// otherBits marks all visible ASCII, and the tails.
func otherBits(chunk *[64]byte) (visible, tails uint64) {
	for i := 0; i <= 56; i += 8 {
		x := binary.LittleEndian.Uint64(chunk[i:])
		visible, tails = gather(visible, within(x&^highBits, '!', '~')), gather(tails, x)
	}
	return visible, tails
}

// appendBits appends the places of the set bits. The list must have room for them, and for padding.
func appendBits(list []uint32, first int, set uint64) []uint32 {
	end := len(list) + bits.OnesCount64(set)
	// Writing some too many makes the loop's length predictable.
	const step = 12
	for n := len(list); n < end; n += step {
		out := (*[step]uint32)(list[n : n+step])
		for k := range out {
			out[k] = uint32(first + bits.TrailingZeros64(set))
			set &= set - 1
		}
	}
	return list[:end]
}

// castShadow makes the shadow of the text and of its padding up to size. It returns how many bytes are of unspaced scripts.
func (w *window) castShadow(size int, onlyWords bool) (unspacedBytes int) {
	text := w.text[:size+utf8.UTFMax]
	var all uint64
	for i := 0; i+8 <= len(text); i += 8 {
		all |= binary.LittleEndian.Uint64(text[i : i+8])
	}
	if w.shadow = text; all&highBits == 0 {
		return 0
	}
	w.room = append(w.room[:0], text...)
	w.shadow = w.room
	shadow := w.room
	for i := 0; i < len(w.text); {
		four := binary.LittleEndian.Uint32(text[i : i+4])
		if four&0x80 == 0 {
			binary.LittleEndian.PutUint32(shadow[i:i+4], four) // The last stand-in may have been too long.
			if i++; four&0x80808080 == 0 {
				i += 3
			}
			continue
		}
		r, n := decodeShort(four)
		if n == 0 {
			r, n = utf8.DecodeRune(text[i:])
		}
		standIn := uint32(asLetters)
		switch class := classOf(r); {
		case class == letter:
		case class == unspaced:
			if unspacedBytes += n; !onlyWords {
				standIn = asSingleChar
			}
		case class == mark:
			if !onlyWords && i > 0 && (shadow[i-1] == tail || classOf(rune(shadow[i-1])) == symbol) {
				standIn = asTail
			}
		case class == symbol:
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

// dropSingleLetters leaves the words of two characters or more, and returns a hash of the others.
func (w *window) dropSingleLetters() (dropped uint64) {
	text, starts, ends, kept := w.text, w.starts, w.ends[:len(w.starts)], 0
	for i, start := range starts {
		end := ends[i]
		starts[kept], ends[kept] = start, end
		single := int64(int32(end-start-characterBytes[text[start]]-1) >> 31) // all ones or 0, which needs no branch
		kept, dropped = kept+1+int(single), dropped+byteHashes[text[end-1]]&uint64(single)
	}
	w.starts, w.ends = starts[:kept], ends[:kept]
	return dropped
}
