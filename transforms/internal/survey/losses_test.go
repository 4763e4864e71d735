package survey

import (
	"math/rand/v2"
	"testing"

	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

func TestLossesAreNearForCouplesAndHighForClusters(t *testing.T) {
	const count, chance = 60_000, 0.2
	for size, most := range map[int]float64{2: 1.1, 6: 2.2, 300: 1.1} {
		rng, drawn, l := rand.New(rand.NewPCG(1, 1)), &rows.Sample{}, newLosses(false)
		for row := range uint32(count) {
			if rng.Float64() >= chance {
				continue
			}
			for i := len(drawn.Numbers) - 1; i >= 0 && int(drawn.Numbers[i])/size == int(row)/size; i-- {
				l.add(kernels.Pair{Left: drawn.Numbers[i], Right: row, Score: 0.5})
			}
			drawn.Numbers, drawn.Sizes, drawn.Chances = append(drawn.Numbers, row), append(drawn.Sizes, 1), append(drawn.Chances, chance)
		}
		more, gone := stats.Histogram{Top: 1}, stats.Histogram{Top: 1}
		l.estimate([]*rows.Sample{drawn}, 0.8, &more)
		l.estimate([]*rows.Sample{drawn}, 0.5, &gone)
		if ratio := more.At(50) / float64(count-count/size); ratio < 0.9 || ratio > most || gone.Counts != nil {
			t.Errorf("clusters of %d: the estimate is %.2f times the truth; of rows that are gone: %v", size, ratio, gone.Counts)
		}
	}
}
