package report

import (
	"fmt"
	"math"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/stats"
)

// A chart is a histogram on a logarithmic scale. Positions are percentages.
type chart struct {
	Bars         []bar
	Levels, Axis []mark
	Threshold    mark
	Estimates    bool
}

// A bar covers the bins from lo up to hi. Its height is their mean.
type bar struct {
	lo, hi int
	// seen is the number of the sample's pairs from which pairs was estimated.
	pairs, seen float64

	Width, Height float64
	Found         bool
	Tip           string
}

type mark struct {
	At    float64
	Label string
}

// enoughSeen is how many pairs of the sample an estimate needs to be right within about a third.
const enoughSeen = 10

// bars has one for each bin that was searched. Below those, a sample would leave some bins empty by chance and overfill
// others. So there a bar is at least a band wide, and grows until it has enough pairs.
func (j *Job) bars(lowest int) (bars []bar) {
	first := max(lowest, stats.Bin(j.Layout.Threshold, j.Layout.Top))
	b := bar{lo: lowest}
	for bin := lowest; bin < first; bin++ {
		b.hi = bin + 1
		b.pairs += j.Tally.Estimated.At(bin)
		b.seen += j.Tally.Seen.At(bin)
		if b.hi%examples.BandBins == 0 && b.seen >= enoughSeen {
			bars = append(bars, b)
			b = bar{lo: b.hi}
		}
	}
	if last := len(bars) - 1; b.hi > b.lo && last >= 0 && b.seen < enoughSeen/3 {
		bars[last].hi = b.hi
		bars[last].pairs += b.pairs
		bars[last].seen += b.seen
	} else if b.hi > b.lo {
		bars = append(bars, b)
	}
	for bin := first; bin < stats.Bins; bin++ {
		bars = append(bars, bar{lo: bin, hi: bin + 1, pairs: j.Tally.Found.At(bin), Found: true})
	}
	return bars
}

func (j *Job) chart() chart {
	lo := j.lowestBin()
	c, most := chart{Bars: j.bars(lo)}, 10.0
	for _, b := range c.Bars {
		most = max(most, b.pairs/float64(b.hi-b.lo))
	}
	// One pair stands half a step high, so that it shows.
	steps := math.Ceil(math.Log10(most))
	height := func(pairs float64) float64 { return 100 * (math.Log10(pairs) + 0.5) / (steps + 0.5) }
	for step := 0; step <= int(steps); step++ {
		c.Levels = append(c.Levels, mark{height(math.Pow10(step)), []string{"1", "10", "100"}[step%3] + []string{"", "k", "M", "G", "T", "P", "E"}[step/3]})
	}
	at := func(score float64) float64 { return 100 * (score - j.edge(lo)) / (j.Layout.Top - j.edge(lo)) }
	for i := range c.Bars {
		b := &c.Bars[i]
		count := words.Count(int64(b.pairs), "pair")
		if !b.Found && j.Examples.PairChance == 0 { // No sample was joined.
			count = "not counted"
		} else if !b.Found {
			c.Estimates = true
			count = estimate{inferred: b.pairs, seen: b.seen, chance: j.Examples.PairChance}.String() + " pairs"
		}
		if b.pairs > 0 {
			b.Height = max(1, height(b.pairs/float64(b.hi-b.lo)))
		}
		b.Width, b.Tip = at(j.edge(b.hi))-at(j.edge(b.lo)), fmt.Sprintf("%s to %s: %s", short(j.edge(b.lo)), short(j.edge(b.hi)), count)
	}
	for bin := stats.Bins; bin >= lo; bin -= examples.BandBins * (1 + min(1, (stats.Bins-lo)/40)) {
		c.Axis = append(c.Axis, mark{at(j.edge(bin)), short(j.edge(bin))})
	}
	if t := j.Layout.Threshold; t > 0 && t <= j.Layout.Top {
		c.Threshold = mark{at(t), short(t)}
	}
	return c
}
