package transforms

import (
	"math"

	"github.com/allpairs/allpairs/kernels"
)

// additive returns the measure of the partial scores, and a floor that the
// sum of a matching pair's partial scores reaches.
func (c config) additive(threshold float64) (kernels.Measure, float64) {
	floor := max(0, threshold-1e-9) * (1 - 1e-12)
	if c.Params.Measure == kernels.Jaccard {
		return kernels.Dice, 2 * floor / (1 + floor)
	}
	return c.Params.Measure, floor
}

// partial returns the partial score, of either sign, that a dot product over some dimensions gives.
func (c config) partial(dot, xx, yy float64) float64 {
	switch c.Params.Measure {
	case kernels.Dot:
		return dot
	case kernels.Cosine:
		return dot / math.Sqrt(xx*yy)
	}
	return 2 * dot / (xx + yy)
}

// final returns the score of a pair from the sum of its partial scores, and whether it matches.
func (c config) final(sum, threshold float64) (float64, bool) {
	if c.Params.Measure != kernels.Dot {
		sum = min(1, sum)
	}
	if c.Params.Measure == kernels.Jaccard {
		sum /= 2 - sum
	}
	return kernels.Dot.Score(sum, 0, 0, threshold)
}
