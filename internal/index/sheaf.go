package index

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
)

// A Sheaf is some consecutive rows before they are weighed. They are in one of three forms: counted, hashed or dense.
type Sheaf struct {
	Rows int
	// Keys has each row's, if the rows have keys.
	Keys []uint64

	// Counted rows name a term by its index in Terms. Under TF-IDF, Frequencies has the frozen one of each.
	Terms       []uint64
	Frequencies []uint32
	Nonzeros    []Nonzero
	// Values, if the rows are vectors, has the number that each non-zero was given. Their counts then mean nothing.
	Values []float64
	// Ends has where each row ends in Nonzeros, or with field weights each field of each row. For hashed rows it counts the bytes of Hashes.
	Ends []int

	// Hashed rows have only the hashes of their terms, in eight bytes each.
	Hashed bool
	Hashes []byte

	Dense packed.Numbers
}

// A Nonzero is a term, by its index in a list, and a count of it.
type Nonzero struct{ Term, Count uint32 }

// The first byte of a sheaf.
const countedForm, hashedForm, narrowForm, wideForm = 1, 2, 3, 4

// A stored non-zero is two bytes: its gap, which is how many terms it skips, times 16, plus its count. What does not fit there follows
// them. That is seldom, so the CPU can predict the reading, as it could not that of a uvarint.
const (
	countBits                  = 4
	gapFollows                 = 1<<(16-countBits) - 1
	valueFollows, countFollows = 0, 1<<countBits - 1

	nonzeroBytes, hashBytes = 2, 8
)

// Encode returns the sheaf's heading, as yet without its size and checksum, and its payload, which shares the memory of Hashes.
func (s *Sheaf) Encode() (Heading, Payload) {
	h := Heading{Kind: SheafFrame, Count: uint32(s.Rows), Nonzeros: uint32(len(s.Nonzeros) + len(s.Hashes)/hashBytes + s.Dense.Len())}
	start := func(form byte, bytes int) []byte {
		return appendNumbers(append(make([]byte, 0, 1+hashBytes*len(s.Keys)+bytes), form), s.Keys)
	}
	switch {
	case len(s.Dense.Wide) > 0:
		return h, Payload{Head: appendNumbers(start(wideForm, s.Dense.Bytes()), s.Dense.Wide)}
	case len(s.Dense.Narrow) > 0:
		return h, Payload{Head: appendNumbers(start(narrowForm, s.Dense.Bytes()), s.Dense.Narrow)}
	case s.Hashed:
		out := start(hashedForm, 2*s.Rows)
		for i := range s.Ends {
			lo, hi := packed.Span(s.Ends, i)
			out = binary.AppendUvarint(out, uint64(hi-lo)/hashBytes)
		}
		return h, Payload{out, s.Hashes}
	}
	return h, Payload{Head: s.appendCounted(start(countedForm, 10*len(s.Terms)+nonzeroBytes*len(s.Nonzeros)*9/8+8*len(s.Values)+2*len(s.Ends)))}
}

func (s *Sheaf) appendCounted(out []byte) []byte {
	out = appendNumbers(binary.AppendUvarint(out, uint64(len(s.Terms))), s.Terms)
	out = appendFrequencies(out, s.Frequencies)
	order := s.byTerm()
	for i := range s.Ends {
		lo, hi := packed.Span(s.Ends, i)
		out = binary.AppendUvarint(out, uint64(hi-lo))
		next := uint32(0)
		for _, k := range order[lo:hi] {
			gap, count := s.Nonzeros[k].Term-next, s.Nonzeros[k].Count
			if next = s.Nonzeros[k].Term + 1; len(s.Values) > 0 {
				if count = uint32(max(0, min(s.Values[k], math.MaxUint32))); float64(count) != s.Values[k] {
					count = valueFollows
				}
			}
			if out = binary.LittleEndian.AppendUint16(out, uint16(min(gap, gapFollows)<<countBits|min(count, countFollows))); gap >= gapFollows {
				out = binary.AppendUvarint(out, uint64(gap))
			}
			if count >= countFollows {
				out = binary.AppendUvarint(out, uint64(count))
			} else if count == valueFollows {
				out = binary.LittleEndian.AppendUint64(out, math.Float64bits(s.Values[k]))
			}
		}
	}
	return out
}

// byTerm returns the indexes of Nonzeros, with those between any two Ends in order of their terms. It
// needs no sort: it lists all non-zeros by term, and then deals them back to their rows.
func (s *Sheaf) byTerm() []uint32 {
	type place struct{ row, nonzero uint32 }
	starts, listed := make([]uint32, len(s.Terms)+1), make([]place, len(s.Nonzeros))
	for _, nonzero := range s.Nonzeros {
		starts[nonzero.Term+1]++
	}
	for term := range s.Terms {
		starts[term+1] += starts[term]
	}
	next, order := make([]uint32, len(s.Ends)), make([]uint32, len(s.Nonzeros))
	for row := range s.Ends {
		lo, hi := packed.Span(s.Ends, row)
		next[row] = uint32(lo)
		for k, nonzero := range s.Nonzeros[lo:hi] {
			listed[starts[nonzero.Term]] = place{uint32(row), uint32(lo + k)}
			starts[nonzero.Term]++
		}
	}
	for _, p := range listed {
		order[next[p.row]] = p.nonzero
		next[p.row]++
	}
	return order
}

// Decode fills the sheaf from a frame of an index, and reuses its memory. Hashes shares that of data.
func (s *Sheaf) Decode(data []byte, h Heading, d *Description) error {
	c, nonzeros := &cursor{data: data}, int(h.Nonzeros)
	*s = Sheaf{Rows: int(h.Count), Keys: s.Keys[:0], Terms: s.Terms[:0], Frequencies: s.Frequencies[:0], Nonzeros: s.Nonzeros[:0], Values: s.Values[:0], Ends: s.Ends[:0]}
	form := c.uvarint()
	if d.Within != "" {
		s.Keys = numbers(c, s.Keys, s.Rows, hashBytes)
		c.require(!slices.Contains(s.Keys, 0))
	}
	switch dense := d.StaysDense(); {
	case form == narrowForm && dense:
		s.Dense.Narrow = numbers[float32](c, nil, nonzeros, 4)
	case form == wideForm && dense:
		s.Dense.Wide = numbers[float64](c, nil, nonzeros, 8)
	case form == hashedForm && d.Weighting == "binary" && len(d.FieldWeights) == 0:
		end := 0
		for i := 0; i < s.Rows && !c.bad; i++ {
			end += hashBytes * c.count(hashBytes)
			s.Ends = append(s.Ends, end)
		}
		s.Hashed, s.Hashes = true, c.take(end)
	case form == countedForm && !dense:
		s.decodeCounted(c, nonzeros, d)
	default:
		return errDamaged
	}
	c.require(len(s.Nonzeros)+len(s.Hashes)/hashBytes+s.Dense.Len() == nonzeros)
	c.require(!d.StaysDense() || nonzeros/s.Rows == d.Length && nonzeros%s.Rows == 0 && d.Length > 0 && s.Dense.FirstNotFinite() < 0)
	return c.end()
}

func (s *Sheaf) decodeCounted(c *cursor, nonzeros int, d *Description) {
	s.Terms = numbers(c, s.Terms, c.count(hashBytes), hashBytes)
	if d.hasIDF() {
		s.Frequencies = c.frequencies(s.Frequencies, len(s.Terms), d.FrozenRows)
	}
	if s.Nonzeros = slices.Grow(s.Nonzeros, nonzeros); d.Kind != Texts {
		s.Values = slices.Grow(s.Values, nonzeros)[:nonzeros]
	}
	for i := 0; i < s.Rows*max(1, len(d.FieldWeights)) && !c.bad; i++ {
		lo, n := len(s.Nonzeros), c.count(nonzeroBytes)
		if c.require(n <= nonzeros-lo); !c.bad {
			s.Nonzeros, s.Ends = s.Nonzeros[:lo+n], append(s.Ends, lo+n)
			s.decodeRow(c, lo)
		}
	}
}

// decodeRow fills in the non-zeros from lo on.
func (s *Sheaf) decodeRow(c *cursor, lo int) {
	row, next := s.Nonzeros[lo:], uint64(0)
	for k := 0; k < len(row) && !c.bad; k++ {
		n := 0
		if len(s.Values) == 0 {
			n, next = decodePlain(row[k:], c.data, next)
		}
		if k, c.data = k+n, c.data[nonzeroBytes*n:]; k < len(row) {
			next = s.decodeOne(c, lo+k, next)
		}
	}
	c.require(next <= uint64(len(s.Terms)))
}

// decodePlain fills in non-zeros for as long as nothing follows them. Next is the term that a gap of 0 stands for.
func decodePlain(row []Nonzero, data []byte, next uint64) (n int, _ uint64) {
	for ; n < len(row) && len(data) >= nonzeroBytes; n, data = n+1, data[nonzeroBytes:] {
		code := uint32(binary.LittleEndian.Uint16(data))
		gap, count := code>>countBits, code&countFollows
		if gap == gapFollows || count-1 >= countFollows-1 {
			break
		}
		next += uint64(gap) + 1
		row[n] = Nonzero{uint32(next - 1), count}
	}
	return n, next
}

// decodeOne fills in any non-zero.
func (s *Sheaf) decodeOne(c *cursor, k int, next uint64) uint64 {
	code := c.fixed(nonzeroBytes)
	gap, count := code>>countBits, code&countFollows
	if gap == gapFollows {
		gap = c.uvarint()
	}
	value := float64(count)
	switch count {
	case countFollows:
		count = c.uvarint()
		value = float64(count)
	case valueFollows:
		c.require(len(s.Values) > 0)
		count, value = 1, math.Float64frombits(c.fixed(8))
	}
	c.require(gap <= math.MaxUint32 && 0 < count && count <= math.MaxUint32 && value*0 == 0)
	if s.Nonzeros[k] = (Nonzero{uint32(next + gap), uint32(count)}); len(s.Values) > 0 {
		s.Values[k] = value
	}
	return next + gap + 1
}
