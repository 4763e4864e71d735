package results

import (
	"context"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&bestFn{})
	beam.RegisterFunction(noCopies)
}

// keepBest keeps the TopK best matches of each left row. The join has only
// narrowed them down: every cell gives a row its own best, and an edge may stand
// for many copies. So this brings each row's edges together and chooses among them.
//
// The edges that it returns are the final pairs: directed, between any rows, with
// no copies left to expand. A row's are in one batch, the best first.
func keepBest(s beam.Scope, settings Settings, j Joined) Joined {
	// The pairs before the choice are not the job's, so they are neither limited nor counted.
	settings.MaxPairs, settings.Histogram, settings.Shards = 0, false, 1
	layout := layOut(s, settings, j, &stats.Collector{})
	parts := beam.GroupByKey(s, route(s, settings, j, layout))
	best := beam.ParDo(s, &bestFn{Spill: settings.spill()}, parts, wire.Side(layout), wire.Side(j.Copies))
	return Joined{Edges: best, Copies: beam.ParDo(s, noCopies, j.Plan), Plan: j.Plan}
}

// noCopies makes an empty collection.
func noCopies(*plan.Plan, func(*rows.Copies)) {}

// bestFn chooses the best matches of a part's rows, on all cores.
type bestFn struct {
	Spill *edges.Spill

	spool  *edges.Spool
	copies *edges.CopyIndex
}

const (
	// taskRows is how many rows a core takes at a time.
	taskRows = 1 << 13
	// batchPairs is how many pairs make a batch of a megabyte.
	batchPairs = 1 << 16
)

func (fn *bestFn) Setup() { fn.spool = fn.Spill.NewSpool() }

func (fn *bestFn) ProcessElement(ctx context.Context, number int, next func(**edges.Batch) bool, l *edges.Layout, copies func(**rows.Copies) bool, emit func(*edges.Batch)) error {
	if fn.copies == nil {
		fn.copies = edges.IndexCopies(l.Rows, copies)
	}
	part, err := edges.NewPart(number, l, fn.copies, wire.All(next))
	if err != nil {
		return fault.Mark(err)
	}
	c := chooser{part: part, layout: l, copies: fn.copies, k: min(l.TopK, l.Rows)}
	return fault.Mark(parallel.Stream(ctx, func(ctx context.Context, send func([]kernels.Pair) error) error {
		return parallel.Ranges(ctx, parallel.Threads(), int(part.Hi-part.Lo), taskRows, func(_, lo, hi int) error {
			return c.choose(part.Lo+uint32(lo), part.Lo+uint32(hi), send)
		})
	}, func(pairs []kernels.Pair) error {
		_, err := fn.spool.Emit(pairs, emit)
		return err
	}))
}

// A chooser is what the cores share while they work on one part.
type chooser struct {
	part   *edges.Part
	layout *edges.Layout
	copies *edges.CopyIndex
	k      int
}

// choose sends the best pairs of the left rows in [lo, hi). Identical rows have the
// same matches, so the first of them in the part ranks those and serves them all,
// even the ones beyond hi.
func (c chooser) choose(lo, hi uint32, send func([]kernels.Pair) error) error {
	var ranked []kernels.Pair
	batch := make([]kernels.Pair, 0, batchPairs)
	for row := lo; row < hi; row++ {
		original := c.copies.Original(row)
		if first, _ := c.copies.From(original, c.part.Lo); first != row {
			continue
		}
		ranked = c.rank(ranked[:0], row)
		for left, ok := row, true; ok && left < c.part.Hi; left, ok = c.copies.From(original, left+1) {
			if len(batch) > 0 && len(batch)+len(ranked) > batchPairs {
				if err := send(slices.Clone(batch)); err != nil {
					return err
				}
				batch = batch[:0]
			}
			batch = c.appendBest(batch, left, ranked)
		}
	}
	if len(batch) == 0 {
		return nil
	}
	return send(slices.Clone(batch))
}

// rank appends the k+1 best matches of a row, the best first. That is one too
// many, because a row with copies is among its own matches and must be left out.
func (c chooser) rank(ranked []kernels.Pair, row uint32) []kernels.Pair {
	add := func(original uint32, score float64) {
		identical := c.copies.Identical(original)
		if identical == nil {
			ranked = append(ranked, kernels.Pair{Right: original, Score: score})
		}
		for _, right := range identical[:min(len(identical), c.k+1)] { // Ties go to the earlier row.
			ranked = append(ranked, kernels.Pair{Right: right, Score: score})
		}
	}
	if score, match := c.copies.OwnScore(row, c.layout); match {
		add(row, score)
	}
	for _, e := range c.part.Edges(row) {
		add(e.Right, e.Score)
	}
	slices.SortFunc(ranked, func(a, b kernels.Pair) int {
		if a.Before(b) {
			return -1
		}
		return 1
	})
	return ranked[:min(len(ranked), c.k+1)]
}

// appendBest appends the pairs of a left row with the first k ranked rows other than itself.
func (c chooser) appendBest(pairs []kernels.Pair, left uint32, ranked []kernels.Pair) []kernels.Pair {
	end := len(pairs) + c.k
	for _, p := range ranked {
		if p.Right != left && len(pairs) < end {
			p.Left = left
			pairs = append(pairs, p)
		}
	}
	return pairs
}
