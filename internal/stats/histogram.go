package stats

// Bins is the number of equal ranges of score that a Histogram counts.
const Bins = 100

// Bin returns the bin of a score, where the last bin ends at top and also takes
// anything higher. A score on the border of two bins goes to the upper one, as
// it would match a threshold there.
func Bin(score, top float64) int { return int(min(Bins-1, (score+1e-9)/top*Bins)) }

// A Histogram counts pairs by score.
type Histogram struct {
	// Top is the score at which the last bin ends.
	Top float64
	// Floor is the score below which nothing was counted.
	Floor  float64
	Counts []float64
	// AtTop counts those of the last bin that would match a threshold of Top.
	AtTop float64
}

// At returns the count of a bin.
func (h *Histogram) At(bin int) float64 {
	if h.Counts == nil {
		return 0
	}
	return h.Counts[bin]
}

// Add counts so many pairs of one score.
func (h *Histogram) Add(score, pairs float64) {
	if h.Counts == nil {
		h.Counts = make([]float64, Bins)
	}
	if h.Counts[Bin(score, h.Top)] += pairs; score >= h.Top-1e-9 {
		h.AtTop += pairs
	}
}

func (h *Histogram) merge(o *Histogram) {
	h.Top, h.Floor = max(h.Top, o.Top), max(h.Floor, o.Floor)
	h.Counts, h.AtTop = addEach(h.Counts, o.Counts), h.AtTop+o.AtTop
}
