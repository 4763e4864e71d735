package kernels

import (
	"errors"
	"fmt"
	"math"
)

// A Row is a sparse vector.
type Row struct {
	// Dims lists the dimensions that have a weight, in increasing order.
	Dims []uint32
	// Weights has one finite number for each of Dims.
	Weights []float64
	// Rest is the squared norm of any weights that were left out, such as those
	// of dimensions that no other row has. It counts towards the row's norm.
	Rest float64
}

// A Pair is two rows, by their index, and their score.
type Pair struct {
	Left, Right uint32
	Score       float64
}

// Square returns the row's squared norm, Rest included.
func (r Row) Square() float64 {
	sum := 0.0
	for _, w := range r.Weights {
		sum += float64(w * w) // The conversion forbids a fused multiply-add, which only some CPUs have.
	}
	return sum + r.Rest
}

// Dot returns the dot product of two rows, bit for bit as a join computes it.
func (r Row) Dot(other Row) float64 {
	sum := 0.0
	for i, j := 0, 0; i < len(r.Dims) && j < len(other.Dims); {
		a, b := r.Dims[i], other.Dims[j]
		if a == b {
			sum += float64(r.Weights[i] * other.Weights[j])
		}
		if a <= b {
			i++
		}
		if b <= a {
			j++
		}
	}
	return sum
}

// Beyond these squared norms, a product of two of them could leave float64's range.
const (
	minSquare = 1e-150
	maxSquare = 1e150
)

// inspect checks a row and returns its squared norm and whether a weight is negative.
func (r Row) inspect(m Measure) (square float64, negative bool, err error) {
	if len(r.Dims) != len(r.Weights) {
		return 0, false, fmt.Errorf("it has %d dimensions but %d weights", len(r.Dims), len(r.Weights))
	}
	var bits uint64
	previous, binary := int64(-1), m == Containment
	for i, w := range r.Weights {
		if int64(r.Dims[i]) <= previous {
			return 0, false, fmt.Errorf("dimension %d follows %d; sort the dimensions and add up repeats", r.Dims[i], previous)
		}
		if binary && w != 1 {
			return 0, false, fmt.Errorf("it has the weight %v, and containment needs all to be 1; set them so, or use another measure", w)
		}
		previous = int64(r.Dims[i])
		square += float64(w * w)
		bits |= math.Float64bits(w)
	}
	square += r.Rest
	if r.Rest < 0 {
		square = math.NaN()
	}
	return square, bits>>63 != 0, checkSquare(square, bits<<1 != 0, m)
}

// checkSquare checks a row's squared norm. Filled says that it has a weight other than 0.
func checkSquare(square float64, filled bool, m Measure) error {
	switch {
	case !(square <= maxSquare):
		return errors.New("its norm is above 1e75 or not a number; scale the weights down")
	case square < minSquare && filled && m != Dot:
		return errors.New("its norm is below 1e-75; scale the weights up")
	}
	return nil
}
