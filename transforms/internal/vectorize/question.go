package vectorize

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/records"
)

// A term's frequency is the number of rows that have it, and its dimension is its rank by frequency,
// ties going by hash. No worker could hold the vocabulary of a large corpus, so none does:
//
//  1. Each batch deals its terms to piles by the first bits of their hashes, as questions.
//  2. A pile adds up their frequencies, a section of its hashes at a time. It answers each batch: "this term
//     is in 7 rows, and is the third such term of this section".
//  3. One worker gets only a summary of each pile: "this section has 40 terms that are in 7 rows". From
//     those runs it makes the census, which says at which dimension each starts.

func init() {
	wire.Register(&spill.Box[question]{})
	wire.RegisterSide(&summary{}, &vocabulary{})
}

// pileBits returns how many bits choose a term's pile. The direct runner spends memory on
// every element, and a cluster must keep each pile within a worker.
func (s Settings) pileBits() int {
	if s.Budget.Direct {
		return 4
	}
	return 8
}

// keeps reports whether a term that so many rows have gets a dimension, MaxDF aside. One
// that only one row has gets none, since it is in no product of two rows.
func (s Settings) keeps(frequency uint32) bool {
	return frequency >= 2 && (int(frequency) >= s.MinDF || s.Frozen != nil)
}

// A question has a batch's terms in one pile.
type question struct {
	place records.Place
	// hashed says that the batch's rows are hashed, so that it wants no answer.
	hashed bool
	terms  []uint64
	// rows has each term's index in the batch, and how many of the batch's rows have it.
	rows tightCounts
	// sizes has that of the batch, for the census, in pile 0.
	sizes []batchSize
	// frozen has some of an index's vocabulary. Such a question is of no batch, and has nothing else.
	frozen vocabulary
}

type batchSize struct {
	Place                  records.Place
	Rows                   int
	Length, ValueBytes     int // of dense rows
	Nonzeros, LabelBytes   int64
	Numeric, Hashed, Keyed bool
}

func (q *question) Code(c *wire.Codec) {
	wire.Value(c, &q.place)
	wire.Value(c, &q.hashed)
	wire.Slice(c, &q.terms)
	q.rows.Code(c)
	wire.Slice(c, &q.sizes)
	q.frozen.Code(c)
}

// questions returns a batch's questions, for 2^bits piles.
func (c *counts) questions(size batchSize, bits int) []question {
	have := make([]uint32, len(c.terms))
	for _, nonzero := range c.nonzeros {
		have[nonzero.Term]++
	}
	piles, ends := make([]question, 1<<bits), make([]int, 1<<bits+1)
	for _, term := range c.terms {
		ends[term>>(64-bits)+1]++
	}
	for i := range piles {
		piles[i] = question{place: size.Place, hashed: size.Hashed, terms: make([]uint64, 0, ends[i+1])}
		ends[i+1] += ends[i]
	}
	asked := make([]termCount, len(c.terms))
	for i, term := range c.terms {
		if pile := term >> (64 - bits); have[i] > 0 {
			asked[ends[pile]+len(piles[pile].terms)] = termCount{Term: uint32(i), Count: have[i]}
			piles[pile].terms = append(piles[pile].terms, term)
		}
	}
	for i := range piles {
		piles[i].rows = tighten(asked[ends[i]:][:len(piles[i].terms)])
	}
	piles[0].sizes = []batchSize{size}
	return piles
}

// An answer tells a batch about those of its terms in one section that get a dimension.
type answer struct {
	// section is its lowest hash.
	section uint64
	// rows has each term's index in the batch and its frequency, and indexes its place in its run.
	rows    tightCounts
	indexes []uint32
	// frozen has the index and the frozen frequency of every term that has one, even if it gets no dimension.
	frozen tightCounts
}

func (a *answer) Code(c *wire.Codec) {
	wire.Value(c, &a.section)
	a.rows.Code(c)
	wire.Slice(c, &a.indexes)
	a.frozen.Code(c)
}

// A run is the terms of one section that have one frequency. They get consecutive dimensions, from First.
type run struct {
	Section                 uint64
	Frequency, Terms, First uint32
}

// A summary is what the census needs to know of a pile.
type summary struct {
	runs []run
	// singles counts the terms that only one row has.
	singles int64
	// digest, for an index, adds up a hash of each term and its frequency.
	digest  uint64
	batches []batchSize
	// common stands in for the runs if the rows are hashed. It is in no order.
	common vocabulary
}

func (s *summary) Code(c *wire.Codec) {
	wire.Slice(c, &s.runs)
	wire.Value(c, &s.singles)
	wire.Value(c, &s.digest)
	wire.Slice(c, &s.batches)
	s.common.Code(c)
}

func (s *summary) String() string { return fmt.Sprintf("a summary of %d runs", len(s.runs)) }

// A vocabulary is some terms that get a dimension, in order, and their frequencies.
type vocabulary struct {
	terms []uint64
	rows  []uint32
}

func (v *vocabulary) Code(c *wire.Codec) {
	wire.Slice(c, &v.terms)
	wire.Slice(c, &v.rows)
}

func (v *vocabulary) String() string { return fmt.Sprintf("%d terms", len(v.terms)) }
