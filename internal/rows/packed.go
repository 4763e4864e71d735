package rows

import (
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
//	head    uvarint   non-zeros<<2 | 2 if the IDFs and the scale apply | 1 if there is a Rest
//	codes   1 byte    for each non-zero: count<<2 | the bytes of its gap - 1
//	gaps    1-4 bytes for each non-zero: its dimension less the one before. A count of 0 says
//	                  that the weight itself follows the gap, as a float64.
//	rest    float64   if there is one
//	scale   float64
//
// So counts of 2 and 1 in the dimensions 5 and 300, as raw weights, are 08  08 05  05 27 01  and the scale.
// The codes stand apart from the gaps so that reading needs no branch that the CPU cannot predict.
type Packed []byte

const hasRest, hasIDF = 1, 2

// A Source is a row and what its weights were made from.
type Source struct {
	kernels.Row
	// Counts has each weight's count, or 0 if the weight does not follow from one.
	Counts []uint8
	// IDF says that the weights are TF-IDF, with this Scale. Otherwise a count is its own weight.
	IDF   bool
	Scale float64
}

// Pack appends the row as a Packed.
func (s *Source) Pack(out []byte) []byte {
	head := uint64(len(s.Dims)) << 2
	if s.IDF {
		head |= hasIDF
	}
	if s.Rest != 0 {
		head |= hasRest
	}
	out = binary.AppendUvarint(out, head)
	const mostBytes = 1 + 4 + 8 // of a non-zero
	start := len(out)
	out = slices.Grow(out, mostBytes*len(s.Dims))[:start+mostBytes*len(s.Dims)]
	codes, at, previous := out[start:][:len(s.Dims)], start+len(s.Dims), uint32(0)
	for k, dim := range s.Dims {
		gap, count := dim-previous, s.Counts[k]
		extra := bits.Len32(gap|1) - 1
		codes[k], previous = count<<2|uint8(extra>>3), dim
		binary.LittleEndian.PutUint32(out[at:], gap)
		at += extra>>3 + 1
		if count == 0 {
			binary.LittleEndian.PutUint64(out[at:], math.Float64bits(s.Weights[k]))
			at += 8
		}
	}
	out = out[:at]
	if s.Rest != 0 {
		out = binary.LittleEndian.AppendUint64(out, math.Float64bits(s.Rest))
	}
	return binary.LittleEndian.AppendUint64(out, math.Float64bits(s.Scale))
}

// Nonzeros returns how many weights the row has.
func (p Packed) Nonzeros() int {
	head, _ := binary.Uvarint(p)
	return int(min(head>>2, uint64(len(p))))
}

func float(data []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(data)) }

// Unpack returns a row in the memory of room, if that is enough. It reports whether the bytes are well formed.
func (w *Weighting) Unpack(p Packed, room kernels.Row) (_ kernels.Row, ok bool) {
	w.indexed.Do(w.index)
	head, at := binary.Uvarint(p)
	n, end := p.Nonzeros(), len(p)-8*int(1+head&hasRest)
	if at <= 0 || at+n > end {
		return kernels.Row{}, false
	}
	dims, weights := slices.Grow(room.Dims[:0], n)[:n], slices.Grow(room.Weights[:0], n)[:n]
	codes, scale, idfs, idf, dim := p[at:][:n], float(p[len(p)-8:]), w.head, head&hasIDF != 0, uint32(0)
	at += n
	for k, code := range codes {
		if at >= end {
			return kernels.Row{}, false
		}
		// The scale follows, so there are always four bytes to load.
		dim += binary.LittleEndian.Uint32(p[at:]) & (math.MaxUint32 >> ((24 - 8*(code&3)) % 32))
		at += int(code&3) + 1
		dims[k] = dim
		switch count := code >> 2; {
		case count == 0 && at <= end:
			weights[k] = float(p[at:])
			at += 8
		case !idf:
			weights[k] = float64(count)
		case int(dim) < len(idfs):
			weights[k] = w.values[count] * idfs[dim] * scale
		default:
			weights[k] = w.values[count] * w.rareIDF(dim) * scale
		}
	}
	row := kernels.Row{Dims: dims, Weights: weights}
	if head&hasRest != 0 {
		row.Rest = float(p[end:])
	}
	return row, at == end
}
