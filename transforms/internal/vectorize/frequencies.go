package vectorize

import (
	"fmt"
	"slices"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

// A term's frequency is the number of rows that have it. Each batch counts its
// own rows, and a shuffle brings the counts of a term together. A key for each
// term would be far too many elements, so terms travel in piles, by the first bits
// of their hashes.

func init() {
	beam.RegisterDoFn(&sumFrequenciesFn{})
	wire.RegisterSide(&frequencies{})
}

// pileBits returns how many bits choose a term's pile: 16 piles are enough to keep
// up to 8 workers busy, and a larger cluster gets 256.
func pileBits(workers int) int {
	if workers > 8 {
		return 8
	}
	return 4
}

// frequencies says how many rows have each term of a pile.
type frequencies struct {
	pile  int
	terms []uint64
	rows  []uint32
	// singles counts the terms that only one row has, once the sum has left them out.
	singles int64
	// batches rides along in pile 0, for the census.
	batches []batchSize
}

type batchSize struct {
	Place          records.Place
	Rows, Nonzeros int
}

func (f *frequencies) Code(c *wire.Codec) {
	wire.Value(c, &f.pile)
	wire.Slice(c, &f.terms)
	wire.Slice(c, &f.rows)
	wire.Value(c, &f.singles)
	wire.Slice(c, &f.batches)
}

func (f *frequencies) String() string { return fmt.Sprintf("frequencies of %d terms", len(f.terms)) }

// frequencies returns the batch's own frequencies, in 2^bits piles.
func (c *counts) frequencies(bits int) []frequencies {
	have := make([]uint32, len(c.terms))
	for _, nonzero := range c.nonzeros {
		have[nonzero.term]++
	}
	piles := make([]frequencies, 1<<bits)
	room := len(c.terms) >> bits * 9 / 8 // a little over an even share
	for i := range piles {
		piles[i] = frequencies{terms: make([]uint64, 0, room), rows: make([]uint32, 0, room)}
	}
	for i, term := range c.terms {
		if f := &piles[term>>(64-bits)]; have[i] > 0 {
			f.terms, f.rows = append(f.terms, term), append(f.rows, have[i])
		}
	}
	piles[0].batches = []batchSize{{c.place, len(c.ends), len(c.nonzeros)}}
	return piles
}

// sumFrequenciesFn adds up the frequencies of a pile's terms over all batches.
// It emits the terms that two or more rows have, in order of their hashes.
type sumFrequenciesFn struct {
	queue parallel.Queue[*frequencies]
}

// readAhead is how many batches of a pile may wait for their turn to be added.
const readAhead = 1024

func (fn *sumFrequenciesFn) ProcessElement(pile int, next func(**frequencies) bool, emit func(*frequencies), _ func(*stats.Tally)) error {
	// Beam's iterator works only during this call. The adding goes on in the
	// background, so that several piles are summed at once.
	batches := make(chan *frequencies, readAhead)
	defer close(batches)
	err := fn.queue.Add(func() (*frequencies, error) { return sumFrequencies(pile, batches), nil }, parallel.Emit(emit))
	for f := new(*frequencies); err == nil && next(f); {
		batches <- *f
	}
	return err
}

func (fn *sumFrequenciesFn) FinishBundle(emit func(*frequencies), emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(parallel.Emit(emit))
	emitTally(&stats.Tally{ReadEnd: time.Now().UnixNano()})
	return err
}

func sumFrequencies(pile int, batches <-chan *frequencies) *frequencies {
	sum := &frequencies{pile: pile}
	var have hashing.Table // Value is the term's frequency.
	have.Reset(1 << 10)
	for batch := range batches {
		sum.batches = append(sum.batches, batch.batches...)
		for i, term := range batch.terms {
			if s := have.Find(term); s.Value != 0 {
				s.Value += batch.rows[i]
			} else {
				have.Take(s, hashing.Slot{Key: term, Value: batch.rows[i]})
			}
		}
	}
	for _, s := range have.Slots {
		if s.Value > 1 {
			sum.terms = append(sum.terms, s.Key)
		}
	}
	slices.Sort(sum.terms)
	for _, term := range sum.terms {
		sum.rows = append(sum.rows, have.Find(term).Value)
	}
	sum.singles = int64(have.Used - len(sum.terms))
	return sum
}
