package kernels

import "math"

// A Measure is a way to score two rows x and y from their dot product and their
// squared norms xx and yy. The zero Measure is Cosine.
type Measure string

// The measures. No score but Dot exceeds 1.
const (
	Cosine  Measure = "cosine"  // dot / sqrt(xx*yy)
	Dot     Measure = "dot"     // dot
	Jaccard Measure = "jaccard" // dot / (xx + yy - dot)
	Dice    Measure = "dice"    // 2*dot / (xx + yy)
	// Containment is dot / min(xx, yy): the share of the smaller row's terms that the other has. All weights must be 1.
	Containment Measure = "containment"
)

// slack is how far below the threshold a score may be and still match, so that
// rounding cannot lose a pair that sits on it.
const slack = 1e-9

// Score returns the score of two rows, and whether it matches the threshold:
// whether it is above 0 and at least threshold - 1e-9.
func (m Measure) Score(dot, xx, yy, threshold float64) (score float64, match bool) {
	if dot <= 0 {
		return 0, false
	}
	switch m {
	case Dot:
		score = dot
	case Jaccard:
		score = min(1, dot/(xx+yy-dot))
	case Dice:
		score = min(1, 2*dot/(xx+yy))
	case Containment:
		score = min(1, dot/min(xx, yy))
	default:
		score = min(1, dot/math.Sqrt(xx*yy))
	}
	return score, score > 0 && score >= threshold-slack
}

// floor returns the lowest cosine, or under Dot the lowest dot product, that a
// matching pair can have. A Dice score is never above the cosine, since
// xx + yy >= 2*sqrt(xx*yy), and the Jaccard score J is the Dice score 2J/(1+J).
// Containment has no such floor, and gets that of its own score.
func (m Measure) floor(threshold float64) float64 {
	floor := max(0, threshold-slack)
	if m == Jaccard {
		return 2 * floor / (1 + floor)
	}
	return floor
}
