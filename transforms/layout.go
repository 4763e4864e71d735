package transforms

import (
	"context"
	"math"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/internal/fault"
	"github.com/allpairs/allpairs/internal/matches"
	"github.com/allpairs/allpairs/internal/memory"
	"github.com/allpairs/allpairs/internal/words"
	"github.com/allpairs/allpairs/kernels"
)

func init() {
	beam.RegisterDoFn(&countFn{})
	beam.RegisterDoFn(&layoutFn{})
}

// layOut counts the pairs that the edges stand for, and returns one *block.Layout.
func (g *graph) layOut(s beam.Scope, edges, copies, plan beam.PCollection) beam.PCollection {
	s = s.Scope("LayOut")
	g.tally(beam.ParDo(s, &countFn{Config: g.config}, edges, side(copies), side(plan)))
	layout, tally := beam.ParDo2(s, &layoutFn{g.config}, plan, side(copies), side(beam.Flatten(s, g.tallies...)))
	g.tallies = []beam.PCollection{tally}
	return layout
}

type countFn struct {
	Config config

	classes *matches.Classes
	tally   block.Tally
}

func (fn *countFn) ProcessElement(edges *block.Edges, copies func(**block.Copies) bool, pl *plan, _ func(*block.Tally)) error {
	if fn.classes == nil {
		fn.classes = matches.ReadClasses(pl.Shape.Rows, copies)
	}
	pairs, err := edges.Pairs()
	fn.tally.Edges += int64(len(pairs))
	fn.tally.Found.Top = pl.Top
	for _, p := range pairs {
		fn.Config.count(&fn.tally, p, int64(fn.classes.Size(p.Left))*int64(fn.classes.Size(p.Right)))
	}
	return fault.Mark(err)
}

func (fn *countFn) FinishBundle(_ func(**block.Copies) bool, _ *plan, emit func(*block.Tally)) {
	emit(fn.tally.Take())
}

// count tallies the pairs of an edge. With TopK only the writers can tell which pairs remain.
func (c config) count(t *block.Tally, p kernels.Pair, pairs int64) {
	t.Pairs += pairs
	if c.Goal.Report {
		t.Found.Add(p, float64(pairs))
	}
}

// layoutFn sums up all tallies so far, and cuts the pairs into parts.
type layoutFn struct{ Config config }

func (fn *layoutFn) ProcessElement(ctx context.Context, pl *plan, copies func(**block.Copies) bool, tallies func(**block.Tally) bool,
	emit func(*block.Layout), emitTally func(*block.Tally),
) error {
	c, t := fn.Config, block.Sum(tallies)
	l := &block.Layout{
		LeftRows: pl.Shape.LeftRows, Rows: pl.Shape.Rows, Against: c.Goal.Against,
		Directed: c.directed(), Threshold: pl.Threshold, TopK: c.Params.TopK, Top: pl.Top, MaxPairs: c.Params.MaxPairs,
	}
	countColumns(ctx, t.ColumnCandidates)
	t.Found.Top, t.Found.Floor = pl.Top, pl.Threshold
	matches.ReadClasses(l.Rows, copies).Twins(l, func(p kernels.Pair, pairs int64) { c.count(t, p, pairs) })
	if l.Pairs = t.Pairs; l.TopK > 0 {
		l.Pairs, t.Pairs = int64(min(2*float64(t.Pairs), c.possiblePairs(&pl.Shape))), 0
		clear(t.Found.Counts)
	} else if c.limitsPairs(&pl.Shape) && l.Pairs > c.Params.MaxPairs {
		return fault.Mark(block.TooManyPairs(words.Number(l.Pairs), l.MaxPairs, false))
	}
	l.Parts = c.parts(t.Edges, l.Pairs)
	c.advise(t)
	emit(l)
	emitTally(t)
	return nil
}

// parts returns how many parts the pairs need, so that each fits in a worker's
// memory and every worker has some to write.
func (c config) parts(edges, pairs int64) int {
	// A part holds each edge as it came and once for each direction, and some
	// expanded classes. The first part of a self-join has twice its share.
	bytes := 2 * (48*float64(edges) + 2*float64(pairs))
	parts := math.Ceil(bytes / float64(min(memory.Budget(c.Params.Memory)/4+1, 1<<30)))
	if c.Params.Workers > 1 {
		parts = max(parts, min(float64(2*c.Params.Workers), float64(pairs>>20)))
	}
	shards := max(1, c.Goal.Shards)
	return shards * max(1, (int(min(parts, 1<<16))+shards-1)/shards)
}
