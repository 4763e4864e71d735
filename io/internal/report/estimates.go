package report

import (
	"math"

	"github.com/allpairs/allpairs/internal/base/words"
)

// An estimate is a number of pairs, of which some were counted and the others inferred from a sample.
type estimate struct {
	counted, inferred float64
	// seen is the number of the sample's pairs behind inferred, and chance that of a pair to be in the sample.
	seen, chance float64
}

// bounds returns the range in which the true number likely lies. It takes the pairs of the sample
// for a Poisson count, whose square root has a deviation of about a half, and allows two deviations.
// For example, a sample that has one pair in 400 and meets none leaves room for about 1,600.
func (e estimate) bounds() (low, high float64) {
	unsampled := math.Sqrt(1 - e.chance) // A sample of all rows leaves no doubt.
	fewer := e.seen - math.Pow(max(0, math.Sqrt(e.seen)-1), 2)
	more := math.Pow(math.Sqrt(e.seen+1)+1, 2) - e.seen
	low = max(e.seen, e.inferred-e.inferred*unsampled*fewer/max(1, e.seen))
	high = e.inferred + unsampled*more/e.chance
	return e.counted + low, e.counted + high
}

// isClose reports whether the true number is likely within a third of the estimate.
func (e estimate) isClose() bool {
	low, high := e.bounds()
	total := e.counted + e.inferred
	return max(total-low, high-total) <= total/3
}

// String gives one number if that is close, and otherwise a range.
func (e estimate) String() string {
	if e.isClose() {
		return "about " + words.Number(rounded(e.counted+e.inferred))
	}
	low, high := e.bounds()
	low = max(e.counted, math.Floor(low/secondDigit(low))*secondDigit(low))
	return words.Number(int64(low)) + " to " + words.Number(rounded(math.Ceil(high)))
}

// rounded keeps two digits of an estimate. It rounds up, so that none falls below an exact count that it includes.
func rounded(estimate float64) int64 {
	unit := secondDigit(estimate)
	return int64(math.Ceil(math.Round(estimate)/unit) * unit)
}

// secondDigit returns what a number's second digit counts, such as 100 for 1,234. It is at least 1.
func secondDigit(number float64) float64 {
	return math.Pow10(max(0, int(math.Log10(max(1, number)))-1))
}
