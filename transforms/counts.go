package transforms

import (
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

func init() { wire.Register(&counts{}) }

// counts is a block of rows before weighting. Its rows name terms by their index
// in the block's own small dictionary, so each distinct term is looked up in the
// vocabulary only once for each block.
type counts struct {
	place records.Place
	terms []uint64 // hashes
	// Row i is cells[lo:hi] for lo, hi = block.Span(ends, i), in order of first occurrence.
	ends     []int
	nonzeros []termCount
	// values, for numeric rows, has a number in place of each cell's count.
	values []float64
}

type termCount struct{ term, count uint32 }

func (c *counts) Code(codec *wire.Codec) {
	wire.Value(codec, &c.place)
	wire.Slice(codec, &c.terms)
	wire.Slice(codec, &c.ends)
	wire.Slice(codec, &c.nonzeros)
	wire.Slice(codec, &c.values)
}

func (c *counts) String() string { return fmt.Sprintf("counts of %d rows at %v", len(c.ends), c.place) }

// A counter turns records into counts. It is not safe for concurrent use.
type counter struct {
	tokenizer *text.Tokenizer
	// In seen, value is a term's index + 1, and extra is where in cells it last occurred, + 1.
	seen hashing.Table
	counts
	rowStart int
}

// find returns the slot of a term, which it adds to the dictionary if need be.
func (c *counter) find(hash uint64) *hashing.Slot {
	s := c.seen.Find(hash)
	if s.Value == 0 {
		c.terms = append(c.terms, hash)
		return c.seen.Take(s, hashing.Slot{Key: hash, Value: uint32(len(c.terms))})
	}
	return s
}

// add counts terms in the current row. Whether the row has had a term before
// cannot be predicted, so that takes no branch.
func (c *counter) add(hashes []uint64) {
	n, rowStart := uint32(len(c.nonzeros)), uint32(c.rowStart)
	if cap(c.nonzeros)-len(c.nonzeros) < len(hashes) {
		c.nonzeros = slices.Grow(c.nonzeros, len(c.nonzeros)+len(hashes)) // Appending would grow it in many small steps.
	}
	nonzeros := c.nonzeros[:int(n)+len(hashes)]
	clear(nonzeros[n:])
	for _, hash := range hashes {
		s := c.seen.Find(hash)
		if s.Value == 0 {
			s = c.find(hash)
		}
		fresh := uint32(int32(s.Extra-rowStart-1) >> 31) // all ones or all zeros
		n -= fresh
		s.Extra = s.Extra&^fresh | n&fresh
		nonzero := &nonzeros[s.Extra-1]
		nonzero.term = s.Value - 1
		nonzero.count++
	}
	c.nonzeros = nonzeros[:n]
}

func featureHash(key uint64) uint64 { return hashing.Mix(key) }

func (c *counter) count(r *records.Batch) *counts {
	c.seen.Reset(2 * len(c.terms))
	c.terms, c.nonzeros, c.values = c.terms[:0], c.nonzeros[:0], c.values[:0]
	ends := make([]int, r.Len())
	c.nonzeros = slices.Grow(c.nonzeros, len(r.Keys)+min(len(r.Texts.Data)/8, 1<<18))
	c.values = slices.Grow(c.values, len(r.Keys))
	add := c.add
	for i := range ends {
		if c.rowStart = len(c.nonzeros); r.Numeric() {
			c.addVector(r, i)
		} else {
			c.tokenizer.Hashes(r.Texts.At(i), add)
		}
		ends[i] = len(c.nonzeros)
	}
	return &counts{r.Place, slices.Clone(c.terms), ends, slices.Clone(c.nonzeros), slices.Clone(c.values)}
}

// addVector adds up a row's repeated features, and drops those that come to zero.
func (c *counter) addVector(r *records.Batch, i int) {
	lo, hi := packed.Span(r.Ends, i)
	for k := lo; k < hi; k++ {
		s := c.find(featureHash(r.Keys[k]))
		if int(s.Extra) <= c.rowStart {
			c.nonzeros, c.values = append(c.nonzeros, termCount{s.Value - 1, 1}), append(c.values, 0)
			s.Extra = uint32(len(c.nonzeros))
		}
		c.values[s.Extra-1] += r.Weights[k]
	}
	if !slices.Contains(c.values[c.rowStart:], 0) {
		return
	}
	kept := c.rowStart
	for at := c.rowStart; at < len(c.nonzeros); at++ {
		// A term must not be found again at its old cell, which a later row may get.
		c.seen.Find(c.terms[c.nonzeros[at].term]).Extra = 0
		if c.values[at] != 0 {
			c.nonzeros[kept], c.values[kept] = c.nonzeros[at], c.values[at]
			kept++
		}
	}
	c.nonzeros, c.values = c.nonzeros[:kept], c.values[:kept]
}
