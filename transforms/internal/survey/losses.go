package survey

import (
	"math"

	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

// losses estimates how many more rows a dedup would remove at lower thresholds. A row can go
// only if it matches an earlier one, or with two collections a right one: a rival.
//
// A sample misses most rivals. So a drawn row with one drawn rival also stands for the rows whose only
// rival was missed, and one with several stands for itself. That is right for rows with one rival or with
// many, and too high for those in between. So is counting a row whose rivals are all removed themselves.
type losses struct {
	against bool
	// best has each drawn row's two best rivals, as the right rows of pairs.
	best map[uint32][2]kernels.Pair
}

func newLosses(against bool) *losses { return &losses{against, map[uint32][2]kernels.Pair{}} }

func (l *losses) add(p kernels.Pair) {
	if p.Left == p.Right { // Copies go at any threshold.
		return
	}
	if !l.against {
		p.Left, p.Right = max(p.Left, p.Right), min(p.Left, p.Right)
	}
	row, best := p.Left, l.best[p.Left]
	for i := range best {
		if p.Before(best[i]) {
			best[i], p = p, best[i]
		}
	}
	l.best[row] = best
}

// estimate adds each row that the threshold leaves to the bin from which on it would go.
func (l *losses) estimate(drawn []*rows.Sample, threshold float64, more *stats.Histogram) {
	chances, standsFor := map[uint32]float64{}, map[uint32]float64{}
	for _, batch := range drawn {
		for i, number := range batch.Numbers {
			if chances[number], standsFor[number] = batch.Chances[i], 1/batch.Chances[i]; l.against {
				standsFor[number] *= float64(batch.Sizes[i]) // Within one collection its copies are gone already.
			}
		}
	}
	for row, best := range l.best {
		if _, gone := kernels.Dot.Score(best[0].Score, 0, 0, threshold); gone || best[0].Score == 0 {
			continue
		}
		// Sixteenths add up to the same in any order.
		alone, withMissed := math.Round(16*standsFor[row])/16, math.Round(16*standsFor[row]/chances[best[0].Right])/16
		if more.Add(best[0].Score, withMissed); best[1].Score > 0 {
			more.Add(best[1].Score, alone-withMissed)
		}
	}
}
