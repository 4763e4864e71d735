package transforms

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

func init() { beam.RegisterDoFn(&sumFrequenciesFn{}) }

// sumFrequenciesFn adds up the frequencies of a shard's terms, and emits those
// that two or more rows have, in order of their hashes.
type sumFrequenciesFn struct {
	queue parallel.Queue[*frequencies]
}

func (fn *sumFrequenciesFn) ProcessElement(pile int, next func(**frequencies) bool, emit func(*frequencies), _ func(*stats.Tally)) error {
	// The values must be read here, but the adding can go on in the background.
	batches := make(chan *frequencies, 1024)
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
	var have hashing.Table
	have.Reset(1 << 10)
	for batch := range batches {
		sum.batches = append(sum.batches, batch.batches...)
		for i, term := range batch.terms {
			if s := have.Find(term); s.Value != 0 {
				s.Value += batch.have[i]
			} else {
				have.Take(s, hashing.Slot{Key: term, Value: batch.have[i]})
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
		sum.have = append(sum.have, have.Find(term).Value)
	}
	sum.singles = int64(have.Used - len(sum.terms))
	return sum
}

// frequencies says how many rows have each of some terms. The first shard also
// says how many rows each block has.
type frequencies struct {
	pile    int
	terms   []uint64
	have    []uint32
	batches []batchSize
	// singles counts the terms that only one row has, once they are left out.
	singles int64
}

func (f *frequencies) Code(c *wire.Codec) {
	wire.Value(c, &f.pile)
	wire.Slice(c, &f.terms)
	wire.Slice(c, &f.have)
	wire.Slice(c, &f.batches)
	wire.Value(c, &f.singles)
}

func (f *frequencies) String() string { return fmt.Sprintf("frequencies of %d terms", len(f.terms)) }

type batchSize struct {
	Place          records.Place
	Rows, Nonzeros int
}

// frequencies deals the block's terms to shards by their first bits.
func (c *counts) frequencies(bits int) []frequencies {
	have := make([]uint32, len(c.terms))
	for _, nonzero := range c.nonzeros {
		have[nonzero.term]++
	}
	piles := make([]frequencies, 1<<bits)
	room := len(c.terms) >> bits * 9 / 8
	for i := range piles {
		piles[i] = frequencies{terms: make([]uint64, 0, room), have: make([]uint32, 0, room)}
	}
	for i, term := range c.terms {
		if f := &piles[term>>(64-bits)]; have[i] > 0 {
			f.terms, f.have = append(f.terms, term), append(f.have, have[i])
		}
	}
	piles[0].batches = []batchSize{{c.place, len(c.ends), len(c.nonzeros)}}
	return piles
}
