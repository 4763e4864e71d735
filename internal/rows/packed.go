package rows

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/allpairs/allpairs/kernels"
)

// A Packed is one row in about three bytes for each non-zero of a text, where a kernels.Row takes twelve.
//
// A text's weight is (count × IDF) × scale. The job's [Weighting] has the IDFs, so the
// counts and the scale give every weight back, bit for bit. Numbers are little-endian:
//
//	head    uvarint   non-zeros<<3 | 4 if there is a key | 2 if the IDFs and the scale apply | 1 if there is a Rest
//	key     uint64    if there is one
//	codes   1 byte    for each non-zero: count<<2 | the bytes of its gap - 1
//	gaps    1-4 bytes for each non-zero: its dimension less the one before
//	weights float64   for each non-zero whose count is 0: the weight itself
//	rest    float64   if there is one
//	scale   float64
//
// So counts of 2 and 1 in the dimensions 5 and 300, as raw weights, are 10  08 05  05 27 01  and the scale.
// The codes stand apart from the gaps so that reading needs no branch that the CPU cannot predict.
type Packed []byte

const hasRest, hasIDF, hasKey, flagBits = 1, 2, 4, 3

// A Source is a row and what its weights were made from.
type Source struct {
	kernels.Row
	// Counts has each weight's count, or 0 if the weight does not follow from one.
	Counts []uint8
	// IDF says that the weights are TF-IDF, with this Scale. Otherwise a count is its own weight.
	IDF   bool
	Scale float64
	// Key, unless 0, is what another row must have too in order to match.
	Key uint64
}

// Pack appends the row as a Packed.
func (s *Source) Pack(out []byte) []byte {
	head := uint64(len(s.Dims)) << flagBits
	if s.IDF {
		head |= hasIDF
	}
	if s.Rest != 0 {
		head |= hasRest
	}
	out = appendHead(out, head, s.Key)
	const mostBytes = 1 + 4 // of a code and a gap
	start := len(out)
	out = slices.Grow(out, mostBytes*len(s.Dims))[:start+mostBytes*len(s.Dims)]
	codes, at, previous := out[start:][:len(s.Dims)], start+len(s.Dims), uint32(0)
	for k, dim := range s.Dims {
		gap, count := dim-previous, s.Counts[k]
		extra := bits.Len32(gap|1) - 1
		codes[k], previous = count<<2|uint8(extra>>3), dim
		binary.LittleEndian.PutUint32(out[at:], gap)
		at += extra>>3 + 1
	}
	out = out[:at]
	for k := bytes.IndexByte(s.Counts, 0); 0 <= k && k < len(s.Counts); k++ {
		if s.Counts[k] == 0 {
			out = binary.LittleEndian.AppendUint64(out, math.Float64bits(s.Weights[k]))
		}
	}
	if s.Rest != 0 {
		out = binary.LittleEndian.AppendUint64(out, math.Float64bits(s.Rest))
	}
	return binary.LittleEndian.AppendUint64(out, math.Float64bits(s.Scale))
}

func appendHead(out []byte, head, key uint64) []byte {
	if key == 0 {
		return binary.AppendUvarint(out, head)
	}
	return binary.LittleEndian.AppendUint64(binary.AppendUvarint(out, head|hasKey), key)
}

// Nonzeros returns how many weights the row has.
func (p Packed) Nonzeros() int {
	head, _ := binary.Uvarint(p)
	return int(min(head>>flagBits, uint64(len(p))))
}

// Key returns the row's key, or 0 if it has none.
func (p Packed) Key() uint64 {
	if head, at := binary.Uvarint(p); head&hasKey != 0 && at+8 <= len(p) {
		return binary.LittleEndian.Uint64(p[at:])
	}
	return 0
}

func float(data []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(data)) }

// Unpack returns a row in the memory of room, if that is enough. It reports whether the bytes are well formed.
func (w *Weighting) Unpack(p Packed, room kernels.Row) (_ kernels.Row, ok bool) {
	if w.Length > 0 {
		return w.unpackAsSparse(p, room)
	}
	w.indexed.Do(w.index)
	head, at := binary.Uvarint(p)
	n, end := p.Nonzeros(), len(p)-8*int(1+head&hasRest)
	if at > 0 && head&hasKey != 0 {
		at += 8
	}
	if at <= 0 || at+n > end {
		return kernels.Row{}, false
	}
	row, codes := kernels.Row{Dims: slices.Grow(room.Dims[:0], n)[:n], Weights: slices.Grow(room.Weights[:0], n)[:n]}, p[at:][:n]
	// The scale follows the gaps, so there are always four bytes to load for one.
	gaps := p[at+n : end+3]
	size, counted := unpackDims(row.Dims, codes, gaps)
	if head&hasIDF != 0 {
		w.weigh(row, codes, float(p[len(p)-8:]))
	} else {
		for k, code := range codes {
			row.Weights[k] = float64(code >> 2)
		}
	}
	for k, from := 0, at+n+size; counted < n && k < n; k++ {
		if codes[k]>>2 == 0 && from+8 <= end {
			row.Weights[k], from = float(p[from:]), from+8
		}
	}
	if head&hasRest != 0 {
		row.Rest = float(p[end:])
	}
	return row, at+n+size+8*(n-counted) == end
}

var gapMasks = [4]uint32{0xff, 0xffff, 0xffffff, 0xffffffff}

// unpackDims adds up the gaps. It returns their size, and how many of the codes have a count.
// It and weigh are not inlined, so that their loops have all the registers.
//
//go:noinline
func unpackDims(dims []uint32, codes, gaps []byte) (size, counted int) {
	dims = dims[:len(codes)]
	dim := uint32(0)
	for k, code := range codes {
		if size+4 > len(gaps) {
			return len(gaps), 0
		}
		dim += binary.LittleEndian.Uint32(gaps[size:size+4:size+4]) & gapMasks[code&3]
		dims[k], size, counted = dim, size+int(code&3)+1, counted+int(min(1, code>>2))
	}
	return size, counted
}

// weigh turns counts into TF-IDF weights.
//
//go:noinline
func (w *Weighting) weigh(row kernels.Row, codes []byte, scale float64) {
	dims, weights, idfs, k := row.Dims[:len(codes)], row.Weights[:len(codes)], w.head, 0
	for ; k < len(codes) && int(dims[k]) < len(idfs); k++ {
		weights[k] = w.values[codes[k]>>2] * idfs[dims[k]] * scale
	}
	for ; k < len(codes); k++ {
		weights[k] = w.values[codes[k]>>2] * w.rareIDF(dims[k]) * scale
	}
}
