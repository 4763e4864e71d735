package transforms

import (
	"math"
	"sort"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&countFn{})
	beam.RegisterDoFn(&layoutFn{})
}

// layOut counts the pairs that the edges stand for, and returns one *block.Layout.
func (g *graph) layOut(s beam.Scope, found, copies, settled beam.PCollection) beam.PCollection {
	s = s.Scope("LayOut")
	g.tally(beam.ParDo(s, &countFn{Config: g.config}, found, wire.Side(copies), wire.Side(settled)))
	layout, tally := beam.ParDo2(s, &layoutFn{g.config}, settled, wire.Side(copies), wire.Side(beam.Flatten(s, g.tallies...)))
	g.tallies = []beam.PCollection{tally}
	if g.Goal.Report {
		g.examples = append(g.examples, drawExamples(s, found, copies, layout)...)
	}
	return layout
}

// loadBins is how finely parts can follow the edges. In sorted input a few rows may have most of them.
const loadBins = 4096

type countFn struct {
	Config config

	classes *edges.CopyIndex
	tally   stats.Tally
}

func (fn *countFn) ProcessElement(found *edges.Batch, copies func(**rows.Copies) bool, pl *plan.Plan, _ func(*stats.Tally)) error {
	if fn.classes == nil {
		fn.classes = edges.IndexCopies(pl.Shape.Rows, copies)
	}
	pairs, err := found.Pairs()
	t, rows := &fn.tally, uint64(pl.Shape.LeftRows)
	if t.Found.Top = pl.Top; t.EdgeBytes == nil {
		t.EdgeBytes = make([]int64, min(loadBins, rows))
	}
	for _, p := range pairs {
		expanded := int64(fn.classes.Size(p.Left)) * int64(fn.classes.Size(p.Right))
		fn.Config.count(t, p, expanded)
		// A part holds each edge as it came and once for each direction, and some expanded classes.
		t.EdgeBytes[uint64(p.Left)*uint64(len(t.EdgeBytes))/rows] += 48 + 2*expanded
	}
	return fault.Mark(err)
}

func (fn *countFn) FinishBundle(_ func(**rows.Copies) bool, _ *plan.Plan, emit func(*stats.Tally)) {
	emit(fn.tally.Take())
}

// count tallies the pairs of an edge. With TopK only the writers can tell which pairs remain.
func (c config) count(t *stats.Tally, p kernels.Pair, pairs int64) {
	t.Pairs += pairs
	if c.Goal.Report {
		t.Found.Add(p.Score, float64(pairs))
	}
}

// layoutFn sums up all tallies so far, and cuts the pairs into parts.
type layoutFn struct{ Config config }

func (fn *layoutFn) ProcessElement(pl *plan.Plan, copies func(**rows.Copies) bool, tallies func(**stats.Tally) bool,
	emit func(*edges.Layout), emitTally func(*stats.Tally),
) error {
	c, t := fn.Config, stats.Sum(tallies)
	l := &edges.Layout{
		LeftRows: pl.Shape.LeftRows, Rows: pl.Shape.Rows, Against: c.Goal.Against,
		Directed: c.directed(), Threshold: pl.Threshold, TopK: c.Params.TopK, Top: pl.Top, MaxPairs: c.Params.MaxPairs,
	}
	t.Found.Top, t.Found.Floor = pl.Top, pl.Threshold
	edges.IndexCopies(l.Rows, copies).EachOwnPair(l, func(p kernels.Pair, pairs int64) { c.count(t, p, pairs) })
	if l.Pairs = t.Pairs; l.TopK > 0 {
		l.Pairs, t.Pairs = int64(min(2*float64(t.Pairs), c.possiblePairs(&pl.Shape))), 0
		clear(t.Found.Counts)
	} else if c.limitsPairs(&pl.Shape) && l.Pairs > c.Params.MaxPairs {
		return fault.Mark(edges.TooManyPairs(words.Number(l.Pairs), l.MaxPairs, false))
	}
	l.Cuts, t.EdgeBytes = c.cut(l, t.EdgeBytes), nil
	emit(l)
	emitTally(t)
	return nil
}

// cut divides the left rows equally among the shards, and each shard into as many
// parts of equal load as fit in a worker's memory and give every worker some to write.
func (c config) cut(l *edges.Layout, edgeBytes []int64) []uint32 {
	sums := make([]float64, len(edgeBytes)+2)
	for i, bytes := range append(edgeBytes, 0) {
		sums[i+1] = sums[i] + float64(bytes)
	}
	before := func(row int) float64 { // the load of all earlier rows
		bin, share := math.Modf(float64(row) * float64(len(edgeBytes)) / float64(max(1, l.LeftRows)))
		return 8*float64(row) + sums[int(bin)]*(1-share) + sums[int(bin)+1]*share
	}
	shards, parts := max(1, c.Goal.Shards), 1.0
	start := func(shard int) int { return (shard*l.LeftRows + shards - 1) / shards }
	for shard := range shards {
		parts = max(parts, (before(start(shard+1))-before(start(shard)))/float64(min(memory.Budget(c.Params.Memory)/4+1, 1<<30)))
	}
	if c.Params.Workers > 1 {
		parts = max(parts, min(float64(2*c.Params.Workers), float64(l.Pairs>>20))/float64(shards))
	}
	parts = math.Ceil(min(parts, 1<<16/float64(shards)))
	var cuts []uint32
	for shard := range shards {
		lo, hi := start(shard), start(shard+1)
		for part := range int(parts) {
			load := before(lo) + (before(hi)-before(lo))*float64(part)/parts
			cuts = append(cuts, uint32(lo+sort.Search(hi-lo, func(i int) bool { return before(lo+i) >= load })))
		}
	}
	return append(cuts, uint32(l.LeftRows))
}
