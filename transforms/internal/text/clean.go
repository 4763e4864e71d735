package text

import (
	"encoding/binary"
	"slices"
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"github.com/allpairs/allpairs/internal/base/simd"
)

// A cleaner gives texts a spelling, many times faster than respell would. It takes ASCII
// eight bytes at a time, and remembers what became of every other character and cluster.
type cleaner struct {
	spelling
	clusters map[string]string
}

// An outcome is what becomes of a character that stands by itself. From the lowest bit up it has
// the result's bytes, their number, two flags, and the character.
type outcome uint64

const (
	sizeShift = 32
	// A simple character opens a cluster, and its result fits in the outcome.
	opensBit, simpleBit outcome = 1 << 35, 1 << 36
	runeShift                   = 37
)

func (o outcome) size() int { return int(o >> sizeShift & 7) }

// outcomes has those of the characters that were met last, for each spelling, by their lowest bits.
var outcomes [2 * 2 * 2][1 << 16]atomic.Uint64

func (s spelling) outcomes() *[1 << 16]atomic.Uint64 {
	number := 0
	for _, set := range []bool{s.fold, s.stripAccents, s.dropPunctuation} {
		if number *= 2; set {
			number++
		}
	}
	return &outcomes[number]
}

func (s spelling) outcome(r rune) outcome {
	slot := &s.outcomes()[uint16(r)]
	if o := outcome(slot.Load()); o != 0 && rune(o>>runeShift) == r {
		return o
	}
	o := outcome(r) << runeShift
	if s.opens(r) {
		var bytes [utf8.UTFMax]byte
		result := s.respell(string(r))
		if o |= opensBit; copy(bytes[:], result) == len(result) {
			o |= simpleBit | outcome(len(result))<<sizeShift | outcome(binary.LittleEndian.Uint32(bytes[:]))
		}
	}
	slot.Store(uint64(o))
	return o
}

// By ASCII character: whether it is white space, and 0 for punctuation or else 1.
var asciiSpace, asciiNotPunctuation = func() (space [256]bool, other [256]uint8) {
	for c := range rune(utf8.RuneSelf) {
		if space[c] = isSpace(c); !unicode.IsPunct(c) {
			other[c] = 1
		}
	}
	return space, other
}()

// padding is the room after a window's text, so that loops may load and store past its end.
const padding = 128

// clean returns the text in the cleaner's spelling, in the memory of room if that is enough. ASCII white space stays as it is.
func (c *cleaner) clean(room, text []byte) []byte {
	const mostGrowth = 3 // of a simple character: a stray byte becomes U+FFFD
	out := room[:0]
	for i := 0; ; {
		out = slices.Grow(out, mostGrowth*(len(text)-i)+padding)
		var taken int
		if out, taken = c.appendSimple(out, text[i:]); i+taken == len(text) {
			return out
		}
		// The cluster starts with the character before, unless this one opens it.
		start, end := i+taken, i+taken
		if r, _ := utf8.DecodeRune(text[start:]); taken > 0 && c.outcome(r)&opensBit == 0 {
			before, size := utf8.DecodeLastRune(text[i:start])
			start, out = start-size, out[:len(out)-c.outcome(before).size()]
		}
		for first := true; end < len(text); first = false {
			r, size := utf8.DecodeRune(text[end:])
			if !first && (r < utf8.RuneSelf || c.outcome(r)&opensBit != 0) {
				break
			}
			end += size
		}
		out, i = append(out, c.cluster(text[start:end])...), end
	}
}

// appendSimple cleans the simple characters at the start of text, and returns how many bytes they have. Out must have room.
func (c *cleaner) appendSimple(out, text []byte) (_ []byte, taken int) {
	n, i, known, deleting := len(out), 0, c.outcomes(), c.dropPunctuation
	out = out[:cap(out)]
	for i < len(text) {
		if b := text[i]; b < utf8.RuneSelf {
			if i+8 <= len(text) && binary.LittleEndian.Uint64(text[i:])&highBits == 0 {
				written, read := lowerASCII(out[n:], text[i:], deleting)
				n, i = n+written, i+read
				continue
			}
			out[n] = byte(lower(uint64(b)))
			if n, i = n+1, i+1; deleting {
				n += int(asciiNotPunctuation[b]) - 1
			}
			continue
		}
		r, size := rune(0), 0
		if i+4 <= len(text) {
			r, size = decodeShort(binary.LittleEndian.Uint32(text[i:]))
		}
		if size != utf8.RuneLen(r) {
			r, size = utf8.DecodeRune(text[i:])
		}
		o := outcome(known[uint16(r)].Load())
		if rune(o>>runeShift) != r {
			o = c.outcome(r)
		}
		if o&simpleBit == 0 {
			break
		}
		binary.LittleEndian.PutUint32(out[n:], uint32(o))
		n, i = n+o.size(), i+size
	}
	return out[:n], i
}

// lowerASCII copies text in lower case, for as long as the next eight bytes are all ASCII, and perhaps without its punctuation.
func lowerASCII(out, text []byte, deleting bool) (written, read int) {
	for ; !deleting && read+16 <= len(text); read += 16 {
		from, to := (*[16]byte)(text[read:read+16]), (*[16]byte)(out[read:read+16])
		x, y := binary.LittleEndian.Uint64(from[:8]), binary.LittleEndian.Uint64(from[8:])
		if (x|y)&highBits != 0 {
			break
		}
		binary.LittleEndian.PutUint64(to[:8], lower(x))
		binary.LittleEndian.PutUint64(to[8:], lower(y))
	}
	for written = read; read+8 <= len(text); read += 8 {
		x := binary.LittleEndian.Uint64(text[read:])
		if x&highBits != 0 {
			break
		}
		if x = lower(x); !deleting {
			binary.LittleEndian.PutUint64(out[written:], x)
			written += 8
			continue
		}
		// Punctuation is written and then overwritten, which needs no branch.
		to, n := (*[8]byte)(out[written:]), uint8(0)
		to[0], n = byte(x), n+asciiNotPunctuation[byte(x)]
		to[n%8], n = byte(x>>8), n+asciiNotPunctuation[byte(x>>8)]
		to[n%8], n = byte(x>>16), n+asciiNotPunctuation[byte(x>>16)]
		to[n%8], n = byte(x>>24), n+asciiNotPunctuation[byte(x>>24)]
		to[n%8], n = byte(x>>32), n+asciiNotPunctuation[byte(x>>32)]
		to[n%8], n = byte(x>>40), n+asciiNotPunctuation[byte(x>>40)]
		to[n%8], n = byte(x>>48), n+asciiNotPunctuation[byte(x>>48)]
		to[n%8], n = byte(x>>56), n+asciiNotPunctuation[byte(x>>56)]
		written += int(n)
	}
	return written, read
}

const highBits = 0x8080808080808080

// lower puts eight ASCII characters in lower case.
func lower(x uint64) uint64 { return x | simd.Within(x, 'A', 'Z')>>2 }

func (c *cleaner) cluster(text []byte) string {
	const mostClusters, mostBytes = 1 << 14, 32
	result, known := c.clusters[string(text)]
	if known {
		return result
	}
	if c.clusters == nil || len(c.clusters) == mostClusters {
		c.clusters = map[string]string{}
	}
	if result = c.respell(string(text)); len(text) <= mostBytes {
		c.clusters[string(text)] = result
	}
	return result
}

// gone stands for a byte that is to be left out. UTF-8 has none like it.
const gone = 0xff

// appendSqueezed appends a cleaned text with one space for each run of white space, and none at the start.
func appendSqueezed(out, text []byte) []byte {
	n, previous := len(out), byte(' ')
	if n > 0 {
		previous = out[n-1]
	}
	out = slices.Grow(out, len(text))[:n+len(text)]
	for _, c := range text {
		if c == gone {
			continue
		}
		if c < ' ' && asciiSpace[c] {
			c = ' '
		}
		if out[n] = c; (c^' ')|(previous^' ') != 0 { // A repeated space is written and then overwritten, which needs no branch.
			n++
		}
		previous = c
	}
	return out[:n]
}
