package vectorize

import (
	"fmt"
	"math/bits"
	"slices"
	"sync"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
)

// A weigher turns counts into weighted rows. It is safe for concurrent use.
type weigher struct {
	*formula
	census *census
	// runs has the census's, by runKey. Value is a run's first dimension + 1.
	runs     hashing.Table
	sections map[uint64]int // numbers them by their lowest hashes
	benches  sync.Pool      // of *bench
}

// A bench is the memory in which one batch is weighed.
type bench struct {
	counts
	terms       []localTerm
	answered    []termCount
	keys, spare []uint64
	sorter      rowSorter
	packed      []byte
	rows        []rows.Weighed
}

func sharedWeigher(s Settings, theCensus *census) *weigher {
	return wire.Shared(theCensus.Job, func() *weigher {
		w := &weigher{formula: newFormula(s, theCensus.limits), census: theCensus, sections: map[uint64]int{}, benches: sync.Pool{New: func() any { return &bench{} }}}
		w.runs.Reset(len(theCensus.runs))
		for _, r := range theCensus.runs {
			if _, known := w.sections[r.Section]; !known {
				w.sections[r.Section] = len(w.sections)
			}
			key := runKey(w.sections[r.Section], r.Frequency)
			w.runs.Take(w.runs.Find(key), hashing.Slot{Key: key, Value: r.First + 1})
		}
		return w
	})
}

func runKey(section int, frequency uint32) uint64 {
	return hashing.Mix(uint64(section)<<32 | uint64(frequency))
}

// lookUp fills in the bench's terms, which are so many, and prepares its sorter.
func (w *weigher) lookUp(b *bench, terms int, answers []*spill.Box[answer], weighting string) error {
	b.terms, b.keys = slices.Grow(b.terms[:0], terms)[:terms], b.keys[:0]
	// A term that no pile has answered for counts as in one row. It may also be below MinDF, but then those are not kept either.
	unanswered, frozen := w.term(1, weighting), w.settings.Frozen != nil
	if frozen {
		unanswered = w.term(0, weighting)
	}
	for i := range b.terms {
		b.terms[i] = unanswered
	}
	err := spill.Each(answers, func(a *answer) error {
		section := w.sections[a.section]
		b.answered = a.frozen.loosen(b.answered)
		for _, t := range b.answered {
			b.terms[t.Term] = w.term(t.Count, weighting)
		}
		b.answered = a.rows.loosen(b.answered)
		for i, t := range b.answered {
			if !frozen {
				b.terms[t.Term] = w.term(t.Count, weighting)
			}
			if b.terms[t.Term].factor != 0 {
				dim := w.runs.Find(runKey(section, t.Count)).Value - 1 + a.indexes[i]
				b.keys = append(b.keys, uint64(dim)<<32|uint64(t.Term))
			}
		}
		return nil
	})
	b.keys, b.spare = radix.Sort(b.keys, b.spare, 32, bits.Len(uint(w.census.Dims)))
	for order, key := range b.keys {
		b.terms[uint32(key)].order = int32(order)
	}
	b.sorter.reset(b.keys)
	return err
}

// weigh leaves in the bench those of a batch's rows that have a dimension.
func (w *weigher) weigh(b *bench, batch *waitingCounts, answers []*spill.Box[answer], tally *stats.Tally) error {
	if w.census.Hashed {
		b.rows = w.numberHashed(batch, tally)
		return nil
	}
	if w.census.Length > 0 {
		return w.numberDense(b, batch, tally)
	}
	weighting := w.settings.weighting(len(batch.values) > 0)
	if err := w.lookUp(b, batch.terms, answers, weighting); err != nil {
		return err
	}
	c := batch.resume(&b.counts)
	b.rows, b.packed = b.rows[:0], slices.Grow(b.packed[:0], 4*len(c.nonzeros)+8*len(c.values)+20*len(c.ends))
	// Weights may be any numbers if each field has a scale of its own, or if a dimension does not tell its IDF.
	uncounted := len(c.fieldEnds) > 0 || weighting == TFIDF && w.settings.Frozen != nil
	first, row := w.census.start(batch.place), rows.Source{IDF: weighting == TFIDF && !uncounted}
	var weights []float64
	for i := range c.ends {
		var err error
		if weights, row.Scale, err = w.rowWeights(weights, c, i, b.terms, weighting); err != nil {
			return fault.BadInput(fmt.Errorf("%s %w", w.describeRow(batch, i), err))
		}
		if row.Scale == 0 {
			tally.EmptyRows++
			continue
		}
		tally.Nonzeros += int64(b.sort(&row, i, weights, uncounted || len(c.values) > 0, !uncounted && weighting == Binary))
		if len(row.Dims) == 0 {
			tally.DistinctRows++ // It shares no term, so it needs no join.
			continue
		}
		if len(c.keys) > 0 {
			row.Key = c.keys[i]
		}
		start, number := len(b.packed), first+uint32(i)
		b.packed = row.Pack(b.packed)
		b.rows = append(b.rows, rows.Weighed{Row: b.packed[start:], Hash: rows.Hash(row.Row, number) ^ row.Key, Number: number})
	}
	return nil
}

// describeRow names a batch's row i in an error: by its id if the batch has those, and otherwise by its number.
func (w *weigher) describeRow(batch *waitingCounts, i int) string {
	if batch.ids.Len() > 0 {
		return fmt.Sprintf("vector %q", batch.ids.At(i))
	}
	return w.census.describe(w.census.start(batch.place) + uint32(i))
}

// sort fills in row i from its weights before scaling, and returns how many non-zeros it has, those in its Rest too.
func (b *bench) sort(row *rows.Source, i int, weights []float64, numeric, binary bool) (nonzeros int) {
	lo, hi := packed.Span(b.ends, i)
	scale, rest := row.Scale, 0.0
	for k, nonzero := range b.nonzeros[lo:hi] {
		weight, term, count := weights[k]*scale, b.terms[nonzero.Term], nonzero.Count
		if term.order < 0 {
			if weight != 0 {
				rest, nonzeros = rest+float64(weight*weight), nonzeros+1
			}
			continue
		}
		switch {
		case binary:
			count = 1
		case numeric: // A small whole number can pass for a count.
			if count = uint32(max(0, min(weight, rows.MaxCount))); row.IDF || float64(count) != weight {
				count = 0
			}
		case count > rows.MaxCount:
			count = 0
		}
		b.sorter.set(uint32(term.order), weight, uint8(count))
	}
	b.sorter.take(row, hi-lo)
	row.Rest = rest
	return nonzeros + len(row.Dims)
}
