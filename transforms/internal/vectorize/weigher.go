package vectorize

import (
	"errors"
	"fmt"
	"math"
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
	"github.com/allpairs/allpairs/kernels"
)

// A weigher turns counts into weighted rows. It is safe for concurrent use.
type weigher struct {
	settings Settings
	census   *census
	// runs has the census's, by runKey. Value is a run's first dimension + 1.
	runs     hashing.Table
	sections map[uint64]int   // numbers them by their lowest hashes
	idfs     [1 << 10]float64 // by frequency, for the low ones that most terms have
	benches  sync.Pool        // of *bench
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
		w := &weigher{settings: s, census: theCensus, sections: map[uint64]int{}, benches: sync.Pool{New: func() any { return &bench{} }}}
		w.runs.Reset(len(theCensus.runs))
		for _, r := range theCensus.runs {
			if _, known := w.sections[r.Section]; !known {
				w.sections[r.Section] = len(w.sections)
			}
			key := runKey(w.sections[r.Section], r.Frequency)
			w.runs.Take(w.runs.Find(key), hashing.Slot{Key: key, Value: r.First + 1})
		}
		for have := range w.idfs {
			w.idfs[have] = theCensus.idf(have)
		}
		return w
	})
}

func runKey(section int, frequency uint32) uint64 {
	return hashing.Mix(uint64(section)<<32 | uint64(frequency))
}

// A localTerm is what the rows of a batch need to know about one of its terms.
type localTerm struct {
	// factor multiplies the term's counts: its IDF or 1, or 0 if MinDF or MaxDF drops it.
	factor float64
	// order is the term's index among the batch's dimensions, or -1 if it has no
	// dimension. A term that only one row has adds only to that row's norm.
	order int32
}

// factor returns that of a term that so many rows have. A term that no pile has answered for counts as in one row:
// it may also be below MinDF, but then those are not kept either.
func (w *weigher) factor(have int, weighting string) float64 {
	switch {
	case have == 1 && !w.census.keepSingles || float64(have) > w.census.mostRows:
		return 0
	case weighting != TFIDF:
		return 1
	case have < len(w.idfs):
		return w.idfs[have]
	}
	return w.census.idf(have)
}

// lookUp fills in the bench's terms, which are so many, and prepares its sorter.
func (w *weigher) lookUp(b *bench, terms int, answers []*spill.Box[answer], weighting string) error {
	b.terms, b.keys = slices.Grow(b.terms[:0], terms)[:terms], b.keys[:0]
	single := localTerm{factor: w.factor(1, weighting), order: -1}
	for i := range b.terms {
		b.terms[i] = single
	}
	err := spill.Each(answers, func(a *answer) error {
		section := w.sections[a.section]
		b.answered = a.rows.loosen(b.answered)
		for i, t := range b.answered {
			if b.terms[t.term].factor = w.factor(int(t.count), weighting); b.terms[t.term].factor != 0 {
				dim := w.runs.Find(runKey(section, t.count)).Value - 1 + a.indexes[i]
				b.keys = append(b.keys, uint64(dim)<<32|uint64(t.term))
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

// Between these squared norms, products of weights stay well within float64's range.
const minSquare, maxSquare = 1e-140, 1e140

// rowWeights appends a weight for each non-zero of row i. It also returns the
// scale that they must still be multiplied by, which gives a TF-IDF row the norm 1.
// A scale of 0 means that the row is empty.
func (w *weigher) rowWeights(weights []float64, c *counts, i int, terms []localTerm, weighting string) ([]float64, float64, error) {
	lo, hi := packed.Span(c.ends, i)
	sublinear := w.settings.SublinearTF && weighting == TFIDF
	square := 0.0
	for k, nonzero := range c.nonzeros[lo:hi] {
		value := float64(nonzero.count)
		switch {
		case weighting == Binary:
			value = 1
		case len(c.values) > 0:
			value = c.values[lo+k]
		}
		if sublinear && value != 1 {
			if value < 0 {
				return nil, 0, errors.New("has a negative weight, which has no logarithm; drop --sublinear_tf")
			}
			value = 1 + math.Log(value)
		}
		value *= terms[nonzero.term].factor
		weights, square = append(weights, value), square+float64(value*value)
	}
	if !(minSquare < square && square < maxSquare) {
		var err error
		if square, err = w.rescale(weights, weighting); err != nil || square == 0 {
			return weights, 0, err
		}
	}
	if len(c.fieldEnds) > 0 {
		w.weighFields(weights, c, i)
	} else if weighting == TFIDF {
		return weights, 1 / math.Sqrt(square), nil
	}
	return weights, 1, nil
}

// rescale deals with a row whose weights are so large or small that their squares
// may overflow or vanish, and returns its squared norm. TF-IDF and the cosine do not
// change when a row is scaled, so there it scales the row by a power of two, which
// rounds nothing. Under the other measures such a row is an error.
func (w *weigher) rescale(weights []float64, weighting string) (square float64, err error) {
	largest := 0.0
	for _, weight := range weights {
		largest = max(largest, math.Abs(weight))
	}
	switch {
	case largest == 0:
		return 0, nil
	case !(largest <= math.MaxFloat64):
		return 0, errors.New("has weights that add up to infinity; scale them down")
	case weighting != TFIDF && w.settings.Measure == kernels.Dot && largest < 1:
		return math.SmallestNonzeroFloat64, nil // A dot product divides by no norm, so it is enough that this is not 0.
	case weighting != TFIDF && w.settings.Measure != kernels.Cosine:
		return 0, fmt.Errorf("has a norm outside 1e-70 to 1e70, where %s cannot be computed; scale its weights", w.settings.Measure)
	}
	_, exponent := math.Frexp(largest)
	for k := range weights {
		weights[k] = math.Ldexp(weights[k], -exponent)
		square += float64(weights[k] * weights[k])
	}
	return square, nil
}

// weigh passes on the batch's rows that have a dimension. They are valid only during the call.
func (w *weigher) weigh(batch *waitingCounts, answers []*spill.Box[answer], tally *stats.Tally, use func([]rows.Weighed)) error {
	if w.census.Hashed {
		use(w.numberHashed(batch, tally))
		return nil
	}
	b, weighting := w.benches.Get().(*bench), w.settings.weighting(len(batch.values) > 0)
	defer w.benches.Put(b)
	if w.census.Length > 0 {
		err := w.numberDense(b, batch, tally)
		use(b.rows)
		return err
	}
	if err := w.lookUp(b, batch.terms, answers, weighting); err != nil {
		return err
	}
	c := batch.resume(&b.counts)
	b.rows, b.packed = b.rows[:0], slices.Grow(b.packed[:0], 4*len(c.nonzeros)+8*len(c.values)+20*len(c.ends))
	first, row := w.census.start(batch.place), rows.Source{IDF: weighting == TFIDF && len(c.fieldEnds) == 0}
	var weights []float64
	for i := range c.ends {
		var err error
		if weights, row.Scale, err = w.rowWeights(weights[:0], c, i, b.terms, weighting); err != nil {
			return fault.BadInput(fmt.Errorf("%s %w", w.census.describe(first+uint32(i)), err))
		}
		if row.Scale == 0 {
			tally.EmptyRows++
			continue
		}
		tally.Nonzeros += int64(b.sort(&row, i, weights, weighting))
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
	use(b.rows)
	return nil
}

// sort fills in row i from its weights before scaling, and returns how many non-zeros it has, those in its Rest too.
func (b *bench) sort(row *rows.Source, i int, weights []float64, weighting string) (nonzeros int) {
	lo, hi := packed.Span(b.ends, i)
	numeric, binary, scale, rest := len(b.values) > 0, weighting == Binary, row.Scale, 0.0
	if len(b.fieldEnds) > 0 { // Each field has a scale of its own, so the weights may be any numbers.
		numeric, binary = true, false
	}
	for k, nonzero := range b.nonzeros[lo:hi] {
		weight, term, count := weights[k]*scale, b.terms[nonzero.term], nonzero.count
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
