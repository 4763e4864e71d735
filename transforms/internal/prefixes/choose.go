package prefixes

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/simd"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// Choose tries a sample, and changes the plan to prune by prefixes if that is cheaper than
// its blocks, or forced. It then returns the binning, and each column's load in products.
// A nil right joins left with itself.
func (s Settings) Choose(ctx context.Context, left, right *rows.Set, workers int, pl *plan.Plan) (_ *Binning, loads []float64, _ error) {
	t, err := s.chooseSketch(ctx, left, right, pl)
	if err != nil {
		return nil, nil, err
	}
	b, binning, columns := s.chooseColumns(t, workers, pl)
	entries := 0.0
	for _, c := range columns {
		entries, loads = entries+c.entries, append(loads, math.Round(c.load/t.visitCost))
	}
	budget := s.Cells.Budget
	const diskShare = 0.8 // The estimate is rough, and the pairs need room too.
	noRoom := budget.Direct && t.bytes(pl, entries) > float64(budget.Waiting())+diskShare*float64(budget.Folder().Free)
	if !s.Forced && (noRoom || s.blocksCost(t, pl) < s.cost(t, pl, entries)) {
		return &Binning{}, nil, nil
	}
	pl.Mesh, pl.SketchBytes = b.mesh, t.sketchBytes
	return binning, loads, nil
}

// chooseSketch doubles or halves the sketch for as long as that pays. A longer one costs bytes, and saves candidates.
func (s Settings) chooseSketch(ctx context.Context, left, right *rows.Set, pl *plan.Plan) (*trial, error) {
	best, err := s.try(ctx, left, right, *pl, cmp.Or(s.Cells.Kernel.SketchBytes, usualBytes))
	for _, factor := range []float64{2, 0.5} {
		if err != nil || s.Cells.Kernel.SketchBytes != 0 || best.sketchBytes != usualBytes {
			break
		}
		for size := int(usualBytes * factor); simd.Step <= size && size <= simd.MaxBytes; size = int(float64(size) * factor) {
			// It is not worth a trial if it would cost more even without a single candidate, or if that would not fit.
			ideal := *best
			ideal.sketchBytes, ideal.proposals, ideal.candidates = size, 0, 0
			if s.cost(&ideal, pl, best.entries) >= s.cost(best, pl, best.entries) || int64(best.seenEntries*(sketchAt+size)) > s.Cells.Budget.FairRoom()/2 {
				break
			}
			next, err := s.try(ctx, left, right, *pl, size)
			if err != nil {
				return nil, err
			}
			if s.cost(next, pl, next.entries) >= s.cost(best, pl, best.entries) {
				break
			}
			best = next
		}
	}
	return best, err
}

// usualBytes is the size of sketch that is tried first.
const usualBytes = 64

// TrialNonzeroBytes is the most that the first trial takes for each non-zero of its sample, were every one in a prefix.
func (s Settings) TrialNonzeroBytes() int64 {
	const unpackedBytes = 12
	return int64(unpackedBytes + sketchAt + cmp.Or(s.Cells.Kernel.SketchBytes, usualBytes) + sortedEntryBytes)
}

const (
	// The step that deals a cell's candidates runs beside it. A cluster's runner holds a cell's state too, more than once.
	localGrowth, clusterGrowth = 1.5, 3
	maxColumns                 = 1 << 14
)

// cellGrowth returns how many bytes a cell takes for each that it gets.
func (s Settings) cellGrowth() float64 {
	if s.Cells.Budget.Direct {
		return localGrowth
	}
	return clusterGrowth
}

// chooseColumns takes the fewest columns whose cells fit, and that give each worker a few. The user's
// number stands, unless it would break the direct runner's budget.
func (s Settings) chooseColumns(t *trial, workers int, pl *plan.Plan) (*binner, *Binning, []column) {
	const minEntries = 1 << 15 // A column of fewer is not worth a cell's overhead.
	budget, entryBytes := s.Cells.Budget, float64(sketchAt+t.sketchBytes+sortedEntryBytes)*s.cellGrowth()
	b := &binner{trial: t, mesh: pl.Mesh, cyclic: s.Cyclic}
	b.mesh.Prefixes, b.mesh.Columns = true, s.Columns
	if s.Columns == 0 && workers > 1 {
		b.mesh.Columns = min(plan.CellsPerWorker*workers, int(t.entries/minEntries))
	}
	fixed := s.Columns > 0 && !budget.Direct
	if !fixed {
		b.mesh.Columns = min(maxColumns, max(b.mesh.Columns, budget.Portions(int64(t.entries*entryBytes))))
	}
	for ; ; b.mesh.Columns = min(maxColumns, b.mesh.Columns*5/4+1) {
		b.maxEntries = float64(budget.Room(b.mesh.Columns)) / entryBytes
		binning, columns := b.bin()
		fullest := slices.MaxFunc(columns, func(c, d column) int { return cmp.Compare(c.entries, d.entries) })
		if fixed || fullest.entries <= b.maxEntries || b.mesh.Columns == maxColumns {
			return b, binning, columns
		}
	}
}
