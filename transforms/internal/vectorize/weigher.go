package vectorize

import (
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

// A weigher turns counts into weighted rows. It is safe for concurrent use.
type weigher struct {
	settings Settings
	census   *census
	ranks    hashing.Table // Value is a term's rank in the vocabulary + 1, and Extra its frequency.
	dims     int
	idfs     [1 << 10]float64 // by frequency, for the low ones that most terms have
}

func sharedWeigher(s Settings, theCensus *census, terms func(**vocabulary) bool) *weigher {
	return wire.Shared(theCensus.Job, func() *weigher { return newWeigher(s, theCensus, readVocabulary(terms)) })
}

func newWeigher(s Settings, theCensus *census, v *vocabulary) *weigher {
	w := &weigher{settings: s, census: theCensus, dims: len(v.terms) - theCensus.tooCommon}
	w.ranks.Reset(len(v.terms))
	for rank, term := range v.terms {
		w.ranks.Take(w.ranks.Find(term), hashing.Slot{Key: term, Value: uint32(rank + 1), Extra: v.rows[rank]})
	}
	for have := range w.idfs {
		w.idfs[have] = w.idf(have)
	}
	return w
}

func (w *weigher) idf(have int) float64 {
	return math.Log(float64(1+w.census.Rows)/float64(1+have)) + 1
}

// A localTerm is what the rows of a batch need to know about one of its terms.
type localTerm struct {
	// factor multiplies the term's counts: its IDF or 1, or 0 if MinDF or MaxDF drops it.
	factor float64
	// order is the term's index among the batch's dimensions, or -1 if it has no
	// dimension. A term that only one row has gets none, since it is in no product
	// of two rows. It only adds to that row's norm.
	order int32
}

// lookUp finds a batch's terms in the vocabulary. It returns them in the order of
// c.terms, and the dimensions that they have in increasing order.
func (w *weigher) lookUp(c *counts, weighting string) ([]localTerm, []uint32) {
	terms, keys := make([]localTerm, len(c.terms)), make([]uint64, 0, len(c.terms))
	for i, hash := range c.terms {
		s, t := w.ranks.Find(hash), localTerm{factor: 1, order: -1}
		have, dim := max(1, int(s.Extra)), int(s.Value)-1-w.census.tooCommon
		single := s.Value == 0 // or below MinDF, and then singles are not kept either
		switch {
		case dim < 0 && (!single || !w.census.keepSingles):
			t.factor = 0
		case weighting == TFIDF && have < len(w.idfs):
			t.factor = w.idfs[have]
		case weighting == TFIDF:
			t.factor = w.idf(have)
		}
		terms[i] = t
		if dim >= 0 {
			keys = append(keys, uint64(dim)<<32|uint64(i))
		}
	}
	keys, _ = radix.Sort(keys, nil, 32, bits.Len(uint(w.dims)))
	dims := make([]uint32, len(keys))
	for order, key := range keys {
		terms[uint32(key)].order, dims[order] = int32(order), uint32(key>>32)
	}
	return terms, dims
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
	if weighting == TFIDF {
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

// weigh returns the batch's rows that have a dimension, with their dimensions in order.
func (w *weigher) weigh(c *counts) (*rows.Set, *stats.Tally, error) {
	weighting := w.settings.weighting(len(c.values) > 0)
	terms, dims := w.lookUp(c, weighting)
	first := w.census.start(c.place)
	set := &rows.Set{Collection: c.place.Collection, Rows: make([]kernels.Row, 0, len(c.ends)), Numbers: make([]uint32, 0, len(c.ends))}
	tally := &stats.Tally{}
	sorter := newRowSorter(dims, len(c.nonzeros))
	var weights []float64
	for i := range c.ends {
		var scale float64
		var err error
		if weights, scale, err = w.rowWeights(weights[:0], c, i, terms, weighting); err != nil {
			return nil, nil, fault.BadInput(fmt.Errorf("%s %w", w.census.describe(first+uint32(i)), err))
		}
		if scale == 0 {
			tally.EmptyRows++
			continue
		}
		lo, hi := packed.Span(c.ends, i)
		rest := 0.0
		for k, nonzero := range c.nonzeros[lo:hi] {
			weight := weights[k] * scale
			if order := terms[nonzero.term].order; order >= 0 {
				sorter.set(uint32(order), weight)
			} else if weight != 0 {
				rest += float64(weight * weight)
				tally.Nonzeros++
			}
		}
		row := sorter.take()
		row.Rest = rest
		if len(row.Dims) == 0 {
			tally.DistinctRows++ // It shares no term, so it needs no join.
			continue
		}
		tally.Nonzeros += int64(len(row.Dims))
		set.Rows, set.Numbers = append(set.Rows, row), append(set.Numbers, first+uint32(i))
	}
	return set, tally, nil
}
