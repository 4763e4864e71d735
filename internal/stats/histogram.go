package stats

import (
	"cmp"
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/kernels"
)

const (
	// Bins is the number of equal ranges of score that a Histogram counts.
	Bins = 100
	// BandBins is how many bins share their examples.
	BandBins = 5
	// bandExamples is how many examples a band keeps.
	bandExamples = 3
)

// A Histogram counts pairs by score, and keeps a few from each band of scores.
type Histogram struct {
	// Top is the score at which the last bin ends. Higher scores count there too.
	Top float64
	// Floor is the score below which nothing was counted.
	Floor    float64
	Counts   []float64
	Examples [][]kernels.Pair // by band
}

// Bin returns the bin of a score. One that sits on an edge goes above it, as it
// would match a threshold there.
func (h *Histogram) Bin(score float64) int { return int(min(Bins-1, (score+1e-9)/h.Top*Bins)) }

// Add counts a pair of classes that stands for so many pairs of rows.
func (h *Histogram) Add(p kernels.Pair, pairs float64) {
	if h.Counts == nil {
		h.Counts, h.Examples = make([]float64, Bins), make([][]kernels.Pair, Bins/BandBins)
	}
	bin := h.Bin(p.Score)
	h.Counts[bin] += pairs
	// The pairs with the lowest hashes are a fair choice, in whatever order they come.
	band := &h.Examples[bin/BandBins]
	if len(*band) == bandExamples && draw(p) > draw((*band)[bandExamples-1]) {
		return
	}
	at, known := slices.BinarySearchFunc(*band, draw(p), func(e kernels.Pair, d uint64) int { return cmp.Compare(draw(e), d) })
	if !known {
		p.Left, p.Right = min(p.Left, p.Right), max(p.Left, p.Right)
		*band = slices.Insert(*band, at, p)[:min(bandExamples, len(*band)+1)]
	}
}

func draw(p kernels.Pair) uint64 {
	return hashing.Mix(uint64(min(p.Left, p.Right))<<32 | uint64(max(p.Left, p.Right)))
}

func (h *Histogram) merge(o *Histogram) {
	h.Top, h.Floor = max(h.Top, o.Top), max(h.Floor, o.Floor)
	for _, band := range o.Examples {
		for _, p := range band {
			h.Add(p, 0)
		}
	}
	h.Counts = addEach(h.Counts, o.Counts)
}
