package vectorize

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/kernels"
)

// limits say what a frequency means.
type limits struct {
	// counted is the number of rows in which the frequencies were counted. MinDF and MaxDF keep those from least to most.
	counted, least int
	most           float64
}

// limits returns those of a job of so many rows.
func (s Settings) limits(rows int) limits {
	if s.Frozen != nil {
		rows = s.Frozen.Rows
	}
	return limits{rows, s.MinDF, s.MaxDF * float64(rows)}
}

// drops reports whether a term that so many rows have is left out. One that frozen frequencies lack has 0, and stays.
func (l limits) drops(have int) bool { return have > 0 && have < l.least || float64(have) > l.most }

func (l limits) idf(have int) float64 { return math.Log(float64(1+l.counted)/float64(1+have)) + 1 }

// A formula turns a row's counts into its weights. It is safe for concurrent use.
type formula struct {
	settings Settings
	limits
	idfs [1 << 10]float64 // by frequency, for the low ones that most terms have
}

func newFormula(s Settings, l limits) *formula {
	f := &formula{settings: s, limits: l}
	for have := range f.idfs {
		f.idfs[have] = l.idf(have)
	}
	return f
}

// A localTerm is what the rows of a batch need to know about one of its terms.
type localTerm struct {
	// factor multiplies the term's counts: its IDF or 1, or 0 if MinDF or MaxDF drops it.
	factor    float64
	frequency uint32
	// order is the term's index among the batch's dimensions, or -1 if it has no
	// dimension. A term that only one row has adds only to that row's norm.
	order int32
}

// term returns one that so many rows have, as yet without a dimension.
func (f *formula) term(have uint32, weighting string) localTerm {
	t := localTerm{frequency: have, order: -1}
	switch {
	case f.drops(int(have)):
	case weighting != TFIDF:
		t.factor = 1
	case int(have) < len(f.idfs):
		t.factor = f.idfs[have]
	default:
		t.factor = f.idf(int(have))
	}
	return t
}

// Between these squared norms, products of weights stay well within float64's range.
const minSquare, maxSquare = 1e-140, 1e140

// multiplyCounts sets each weight to a count times its term's factor, and returns their squared norm.
func multiplyCounts(weights []float64, nonzeros []termCount, terms []localTerm) (square float64) {
	for k, nonzero := range nonzeros[:len(weights)] {
		weights[k] = float64(nonzero.Count) * terms[nonzero.Term].factor
		square += float64(weights[k] * weights[k])
	}
	return square
}

// rowWeights returns a weight for each non-zero of row i, in the memory of room if that is enough. It also returns the
// scale that they must still be multiplied by, which gives a TF-IDF row the norm 1.
// A scale of 0 means that the row is empty.
func (f *formula) rowWeights(room []float64, c *counts, i int, terms []localTerm, weighting string) ([]float64, float64, error) {
	lo, hi := packed.Span(c.ends, i)
	weights := room[:0]
	sublinear := f.settings.SublinearTF && weighting == TFIDF
	square, nonzeros := 0.0, c.nonzeros[lo:hi]
	if weighting != Binary && len(c.values) == 0 && !sublinear { // The usual case gets a loop without tests.
		weights = slices.Grow(weights, len(nonzeros))[:len(nonzeros)]
		square, nonzeros = multiplyCounts(weights, nonzeros, terms), nil
	}
	for k, nonzero := range nonzeros {
		value := float64(nonzero.Count)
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
		value *= terms[nonzero.Term].factor
		weights, square = append(weights, value), square+float64(value*value)
	}
	if !(minSquare < square && square < maxSquare) {
		var err error
		if square, err = f.rescale(weights, weighting); err != nil || square == 0 {
			return weights, 0, err
		}
	}
	if len(c.fieldEnds) > 0 {
		f.weighFields(weights, c, i)
	} else if weighting == TFIDF {
		return weights, 1 / math.Sqrt(square), nil
	}
	return weights, 1, nil
}

// rescale deals with a row whose weights are so large or small that their squares
// may overflow or vanish, and returns its squared norm. TF-IDF and the cosine do not
// change when a row is scaled, so there it scales the row by a power of two, which
// rounds nothing. Under the other measures such a row is an error.
func (f *formula) rescale(weights []float64, weighting string) (square float64, err error) {
	largest := 0.0
	for _, weight := range weights {
		largest = max(largest, math.Abs(weight))
	}
	switch {
	case largest == 0:
		return 0, nil
	case !(largest <= math.MaxFloat64):
		return 0, errors.New("has weights that add up to infinity; scale them down")
	case weighting != TFIDF && f.settings.Measure == kernels.Dot && largest < 1:
		return math.SmallestNonzeroFloat64, nil // A dot product divides by no norm, so it is enough that this is not 0.
	case weighting != TFIDF && f.settings.Measure != kernels.Cosine:
		return 0, fmt.Errorf("has a norm outside 1e-70 to 1e70, where %s cannot be computed; scale its weights", f.settings.Measure)
	}
	_, exponent := math.Frexp(largest)
	for k := range weights {
		weights[k] = math.Ldexp(weights[k], -exponent)
		square += float64(weights[k] * weights[k])
	}
	return square, nil
}
