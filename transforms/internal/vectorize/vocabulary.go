package vectorize

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&orderFn{})
	wire.RegisterSide(&vocabulary{})
}

// A vocabulary lists the terms that two or more rows have, the most frequent
// first. A term's place in it is its rank. The first few ranks are the terms that
// MaxDF drops, and the others are the dimensions 0, 1, 2 and so on.
type vocabulary struct {
	start int // the first rank here, since a vocabulary travels in batches
	terms []uint64
	rows  []uint32 // that have each term
}

// batchTerms is how many terms of the vocabulary make a batch of under a megabyte.
const batchTerms = 1 << 16

func (v *vocabulary) Code(c *wire.Codec) {
	wire.Value(c, &v.start)
	wire.Slice(c, &v.terms)
	wire.Slice(c, &v.rows)
}

func (v *vocabulary) String() string {
	return fmt.Sprintf("%d terms from rank %d", len(v.terms), v.start)
}

func readVocabulary(next func(**vocabulary) bool) *vocabulary {
	all := &vocabulary{}
	for _, v := range wire.Sorted(next, func(v *vocabulary) int { return v.start }) {
		all.terms, all.rows = append(all.terms, v.terms...), append(all.rows, v.rows...)
	}
	return all
}

// orderFn ranks the terms and numbers the rows. One worker does that for the whole job.
type orderFn struct {
	MinDF int
	MaxDF float64
}

// maxRows leaves room in 32 bits for the sum of two row numbers.
const maxRows = math.MaxInt32

func (fn *orderFn) ProcessElement(_ []byte, next func(**frequencies) bool,
	emit func(*vocabulary), emitCensus func(*census), emitShape func(*plan.Shape), emitFrequencies func(*plan.Frequencies), emitTally func(*stats.Tally),
) error {
	var all frequencies
	for _, f := range wire.Sorted(next, func(f *frequencies) int { return f.pile }) {
		all.terms, all.rows = append(all.terms, f.terms...), append(all.rows, f.rows...)
		all.batches, all.singles = append(all.batches, f.batches...), all.singles+f.singles
	}
	c := takeCensus(all.batches)
	if c.Rows > maxRows {
		return fault.Mark(fault.BadInput(fmt.Errorf("the input has %s, and a job takes at most %s; split it", words.Count(c.Rows, "row"), words.Number(maxRows))))
	}

	v, mostRows := rank(&all, c.Rows, fn.MinDF), fn.MaxDF*float64(c.Rows)
	for c.tooCommon < len(v.rows) && float64(v.rows[c.tooCommon]) > mostRows {
		c.tooCommon++
	}
	c.keepSingles = fn.MinDF <= 1 && mostRows >= 1

	for lo := 0; lo < len(v.terms); lo += batchTerms {
		hi := min(len(v.terms), lo+batchTerms)
		emit(&vocabulary{lo, v.terms[lo:hi], v.rows[lo:hi]})
		if kept := max(lo, c.tooCommon); kept < hi {
			emitFrequencies(&plan.Frequencies{Start: kept - c.tooCommon, Rows: v.rows[kept:hi]})
		}
	}
	emitCensus(c)
	emitShape(&c.Shape)
	tally := &stats.Tally{Dimensions: int64(len(v.rows) - c.tooCommon)}
	if c.keepSingles {
		tally.Dimensions += all.singles
	}
	emitTally(tally)
	return nil
}

// rank orders the terms that at least minDF of so many rows have. Ties keep the
// order of their hashes, so the order depends on nothing but the data.
func rank(f *frequencies, rowCount, minDF int) *vocabulary {
	keys := make([]uint64, 0, len(f.rows)) // how many rows lack the term, then its index
	for i, have := range f.rows {
		if int(have) >= minDF {
			keys = append(keys, uint64(rowCount-int(have))<<32|uint64(i))
		}
	}
	keys, _ = radix.Sort(keys, nil, 32, bits.Len(uint(rowCount)))
	v := &vocabulary{terms: make([]uint64, len(keys)), rows: make([]uint32, len(keys))}
	for r, key := range keys {
		v.terms[r], v.rows[r] = f.terms[uint32(key)], f.rows[uint32(key)]
	}
	return v
}
