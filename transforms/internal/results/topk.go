package results

import (
	"context"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

// The join only narrows down a row's best matches: every cell gives the row its own
// best, and an edge may stand for many copies. The final choice is made here, once
// each part has all its edges.
//
// Identical rows have the same matches, so they share one ranking: their k+1 best
// matches, the best first. That is one too many, because a row with copies is among
// its own matches. [edges.Take] leaves it out.

func init() {
	beam.RegisterDoFn(&rankFn{})
	beam.RegisterDoFn(&countFn{})
}

// keepBest replaces the edges of each part with its rows' rankings. It returns those, and their layout.
func keepBest(s beam.Scope, settings Settings, parts, layout, copies beam.PCollection, tallies *stats.Collector) (rankings, rankedLayout beam.PCollection) {
	s = s.Scope("TopK")
	fn := &rankFn{Histogram: settings.Histogram, Budget: settings.Budget}
	rankings, counts, found := beam.ParDo3(s, fn, beam.GroupByKey(s, parts), wire.Side(layout), wire.Side(copies))
	rankedLayout, counted := beam.ParDo2(s, &countFn{settings.MaxPairs}, layout, wire.Side(counts))
	tallies.Add(found, counted)
	return rankings, rankedLayout
}

// rankFn ranks the matches of a part's rows, on all cores. It also emits how many pairs they give.
type rankFn struct {
	Histogram bool
	Budget    spill.Budget

	spool  *spill.Spool
	copies *edges.CopyIndex
}

const (
	// taskRows is how many rows a core takes at a time.
	taskRows = 1 << 13
	// batchMatches is how many matches make a batch of a megabyte.
	batchMatches = 1 << 16
)

func (fn *rankFn) Setup() { fn.spool = fn.Budget.NewSpool() }

func (fn *rankFn) ProcessElement(ctx context.Context, number int, next func(**edges.Batch) bool, l *edges.Layout, copies func(**rows.Copies) bool,
	emit func(int, *edges.Batch), emitCount func(int64), emitTally func(*stats.Tally),
) error {
	if fn.copies == nil {
		fn.copies = edges.IndexCopies(l.Job, l.Rows, copies)
	}
	part, err := edges.NewPart(number, l, fn.copies, wire.All(next))
	if err != nil {
		return fault.Mark(err)
	}
	r := ranker{part: part, layout: l, copies: fn.copies, k: min(l.TopK, l.Rows), histogram: fn.Histogram}
	pairs, tally := int64(0), &stats.Tally{}
	emit(number, spill.Keep(&edges.List{})) // Even a part without matches is written.
	err = parallel.Stream(ctx, func(ctx context.Context, send func(*ranked) error) error {
		return parallel.Ranges(ctx, parallel.Threads(), int(part.Hi-part.Lo), taskRows, func(_, lo, hi int) error {
			return r.rankRows(part.Lo+uint32(lo), part.Lo+uint32(hi), send)
		})
	}, func(some *ranked) error {
		pairs += some.pairs
		tally.Add(&stats.Tally{Found: some.found})
		batch, err := spill.Hold(fn.spool, new(some.matches))
		if err == nil {
			tally.Sent(stats.Pairs, batch)
			emit(number, batch)
		}
		return err
	})
	emitCount(pairs)
	emitTally(tally)
	return fault.Mark(err)
}

// ranked is the rankings of some originals, end to end, and the pairs that they give to the part's rows.
type ranked struct {
	matches edges.List
	pairs   int64
	found   stats.Histogram
}

// A ranker is what the cores share while they work on one part.
type ranker struct {
	part      *edges.Part
	layout    *edges.Layout
	copies    *edges.CopyIndex
	k         int
	histogram bool
}

// rankRows sends the rankings of the left rows in [lo, hi). Of identical rows, the
// first in the part stands for them all, even for those beyond hi.
func (r ranker) rankRows(lo, hi uint32, send func(*ranked) error) error {
	var ranking, taken []edges.Match
	for row := max(lo, uint32(r.layout.InputStart)); row < hi; { // The history gets no matches of its own.
		out := &ranked{found: stats.Histogram{Top: r.layout.Top}}
		for ; row < hi && len(out.matches) < batchMatches; row++ {
			original := r.copies.Original(row)
			if first, _ := r.copies.From(original, r.part.Lo); first != row {
				continue
			}
			ranking = r.rank(ranking[:0], row)
			for _, m := range ranking {
				out.matches = append(out.matches, kernels.Pair{Left: original, Right: m.Right, Score: m.Score})
			}
			for left, ok := row, true; ok && left < r.part.Hi; left, ok = r.copies.From(original, left+1) {
				taken = edges.Take(taken[:0], ranking, left, r.k)
				out.pairs += int64(len(taken))
				for i := 0; r.histogram && i < len(taken); i++ {
					out.found.Add(taken[i].Score, 1)
				}
			}
		}
		if err := send(out); err != nil {
			return err
		}
	}
	return nil
}

// rank appends a row's ranking.
func (r ranker) rank(ranking []edges.Match, row uint32) []edges.Match {
	add := func(original uint32, score float64) {
		identical := r.copies.Identical(original)
		if identical == nil {
			ranking = append(ranking, edges.Match{Right: original, Score: score})
		}
		for _, right := range identical[:min(len(identical), r.k+1)] { // Ties go to the earlier row.
			ranking = append(ranking, edges.Match{Right: right, Score: score})
		}
	}
	if score, match := r.copies.OwnScore(row, r.layout); match {
		add(row, score)
	}
	for _, e := range r.part.Edges(row) {
		add(e.Right, e.Score)
	}
	slices.SortFunc(ranking, func(a, b edges.Match) int {
		return rows.ByRank(kernels.Pair{Right: a.Right, Score: a.Score}, kernels.Pair{Right: b.Right, Score: b.Score})
	})
	return ranking[:min(len(ranking), r.k+1)]
}

// countFn adds up the pairs of all parts, and returns the layout of their rankings.
type countFn struct{ MaxPairs int64 }

func (fn *countFn) ProcessElement(l *edges.Layout, counts func(*int64) bool, emit func(*edges.Layout), emitTally func(*stats.Tally)) error {
	final := *l
	final.Directed, final.Pairs = true, 0
	for _, pairs := range wire.All(counts) {
		final.Pairs += pairs
	}
	if err := checkPairs(&final, fn.MaxPairs); err != nil {
		return err
	}
	emit(&final)
	emitTally(&stats.Tally{Pairs: final.Pairs})
	return nil
}
