package prefixes

import (
	"context"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
	"github.com/allpairs/allpairs/transforms/internal/shingles"
)

// ChooseHashed is [Settings.Choose] for hashed rows. It also takes the common terms.
func (s Settings) ChooseHashed(ctx context.Context, left, right *rows.Set, common *plan.Frequencies, workers int, pl *plan.Plan) (_ *Binning, loads []float64, _ error) {
	q, shape := query(s.Cells, pl), pl.Shape
	order := shingles.NewOrder(common.Common, common.CommonRows)
	q.Columns = s.hashedColumns(q, workers, shape)
	cardBytes, _ := q.Bytes(int64(shape.Rows), shape.Nonzeros)
	if !s.Forced && q.Measure != kernels.Containment { // Its kernel would go through much the same lists.
		t, err := tryHashed(ctx, shingles.Lister{Query: query(s.Cells, pl), Order: order}, left, right)
		if err != nil || s.hashedBlocksCost(pl) < s.hashedCost(t, cardBytes, pl) {
			return &Binning{}, nil, err
		}
	}
	pl.Mesh.Prefixes, pl.Mesh.Columns = true, q.Columns
	return &Binning{order: order}, slices.Repeat([]float64{math.Round(cardBytes / float64(q.Columns))}, q.Columns), nil
}

// hashedColumns is chooseColumns for cards. A hash spreads those evenly.
func (s Settings) hashedColumns(q shingles.Query, workers int, shape plan.Shape) int {
	const minTerms = 1 << 18 // A column for fewer is not worth a cell's overhead.
	budget := s.Cells.Budget
	if q.Columns = max(1, s.Columns); s.Columns == 0 && workers > 1 {
		q.Columns = max(1, min(plan.CellsPerWorker*workers, int(shape.Nonzeros/minTerms)))
	}
	for ; (s.Columns == 0 || budget.Direct) && q.Columns < maxColumns; q.Columns = min(maxColumns, q.Columns*5/4+1) {
		cards, matching := q.Bytes(int64(shape.Rows), shape.Nonzeros)
		if (cards*s.cellGrowth()+matching*localGrowth)/float64(q.Columns) <= float64(budget.Room(q.Columns)) {
			break
		}
	}
	return q.Columns
}

// A hashedTrial is what a sample says about the steps of shingles.Match on the whole data.
type hashedTrial struct{ visits, meetings float64 }

func tryHashed(ctx context.Context, lister shingles.Lister, left, right *rows.Set) (hashedTrial, error) {
	lister.Columns = 1
	cards := func(set *rows.Set) (all []byte, chance float64) {
		if len(set.Chances) == 0 {
			return nil, 1
		}
		// A row with copies had more chances to be drawn. Leaving some of those out makes every row stand for as many.
		chance = slices.Min(set.Chances)
		for i, row := range set.Hashed {
			if hashing.Fraction(uint64(set.Numbers[i])<<32)*set.Chances[i] < chance {
				lister.Each(row, uint32(i), func(_ int, card []byte) { all = append(all, card...) })
			}
		}
		return all, chance
	}
	leftCards, leftChance := cards(left)
	column, rightChance := shingles.Column{Left: [][]byte{leftCards}, Against: right != nil}, leftChance
	if right != nil {
		var rightCards []byte
		rightCards, rightChance = cards(right)
		column.Right = [][]byte{rightCards}
	}
	work, err := lister.Match(ctx, column, func(float64) {}, func(int, uint32, uint32) error { return nil })
	standsFor := 1 / leftChance / rightChance
	return hashedTrial{standsFor * float64(work.Visits), standsFor * float64(work.Meetings)}, err
}

// Nanoseconds, as in trial.go: for a term whose step is found, and one that a cell gives a dimension; for an entry that a
// row comes upon, and a pair whose bitmaps are compared. Scoring costs about the same either way, and is left out.
const stepTermCost, numberTermCost, hashedVisitCost, meetingCost = 8.0, 60.0, 1.5, 25.0

func (s Settings) hashedCost(t hashedTrial, cardBytes float64, pl *plan.Plan) float64 {
	return float64(pl.Shape.Nonzeros)*stepTermCost + (cardBytes+2*float64(pl.Shape.PackedBytes()))*s.byteCost() + t.visits*hashedVisitCost + t.meetings*meetingCost
}

// hashedBlocksCost is lower only if the terms are not rare after all, so that most pairs meet in some list.
func (s Settings) hashedBlocksCost(pl *plan.Plan) float64 {
	const termsPerPairCost = 200 // A scan spends more on a pair of long rows.
	terms := float64(pl.Shape.Nonzeros)
	onPairs := allPairs(pl) * scanPairCost * (1 + terms/float64(max(1, pl.Shape.Rows))/termsPerPairCost)
	return float64(pl.Mesh.Blocks)*(terms*numberTermCost+float64(pl.Shape.PackedBytes())*s.byteCost()) + onPairs
}
