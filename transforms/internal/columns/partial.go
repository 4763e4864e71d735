package columns

import (
	"math"

	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

// A column sees only some dimensions of two rows, but knows their whole norms. So
// it can compute its share of their score, the partial score, as long as the score
// is the dot product divided by something that depends on the norms alone. That
// holds for dot, cosine and Dice. It does not for Jaccard, but a pair with the Dice
// score D has the Jaccard score D/(2-D), so there the columns work with Dice.

// additive returns the measure of the partial scores, and the least sum of them
// that a matching pair can have.
func additive(m kernels.Measure, threshold float64) (_ kernels.Measure, floor float64) {
	if m == kernels.Jaccard {
		return kernels.Dice, rows.Floor(m, threshold)
	}
	return m, rows.Floor(m, threshold)
}

// partial returns the partial score, of either sign, for a dot product over some
// dimensions and the squared norms of the whole rows.
func partial(m kernels.Measure, dot, xx, yy float64) float64 {
	switch m {
	case kernels.Dot:
		return dot
	case kernels.Cosine:
		return dot / math.Sqrt(xx*yy)
	}
	return 2 * dot / (xx + yy)
}

// final returns the score of a pair from the sum of its partial scores, and whether it matches.
func final(m kernels.Measure, sum, threshold float64) (score float64, match bool) {
	if m != kernels.Dot {
		sum = min(1, sum)
	}
	if m == kernels.Jaccard {
		sum /= 2 - sum
	}
	return kernels.Dot.Score(sum, 0, 0, threshold) // Dot only compares it with the threshold.
}
