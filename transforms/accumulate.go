package transforms

import (
	"context"
	"fmt"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

func init() {
	beam.RegisterDoFn(&uniteFn{})
	beam.RegisterDoFn(&completeFn{})
	beam.RegisterDoFn(&exchangeFn{})
	beam.RegisterDoFn(&sumFn{})
}

// A round is one pass in which groups of Width columns agree on their
// candidates and add up their partial scores.
type round struct {
	Config config
	Width  int
}

func (r round) last() bool { return r.Width == r.Config.Params.Columns }

// completeScores turns the columns' candidates, PCollection<KV<address, *message>>,
// into PCollection<*block.Edges>.
func (g *graph) completeScores(s beam.Scope, shares, candidates beam.PCollection) (found beam.PCollection) {
	for _, width := range g.groupWidths() {
		s, r := s.Scope(fmt.Sprint("Columns", width)), round{g.config, width}
		united, tally := beam.ParDo2(s, &uniteFn{Round: r}, beam.GroupByKey(s.Scope("Unite"), candidates))
		g.tally(tally)
		scores, tally := beam.ParDo2(s, &completeFn{r}, beam.CoGroupByKey(s.Scope("Complete"), shares, united))
		g.tally(tally)
		for bit := 2; g.Params.Accumulate == hypercube && bit < width; bit *= 2 {
			s := s.Scope(fmt.Sprint("Exchange", bit))
			scores, tally = beam.ParDo2(s, &exchangeFn{Round: r, Bit: bit}, beam.GroupByKey(s, scores))
			g.tally(tally)
		}
		found, candidates, tally = beam.ParDo3(s, &sumFn{Round: r}, beam.GroupByKey(s.Scope("Sum"), scores))
		g.tally(tally)
	}
	return found
}

// finishJoining emits the tally of a bundle of small elements.
func finishJoining(ctx context.Context, t *stats.Tally, emit func(*stats.Tally)) {
	t.JoinEnd = time.Now().UnixNano()
	emit(stats.Publish(ctx, t.Take()))
}

// uniteFn is the paper's all-reduce: it sends the union of a group's candidates to each of its columns.
type uniteFn struct {
	Round round
	tally stats.Tally
}

func (fn *uniteFn) ProcessElement(_ string, next func(**message) bool, emit func(int64, *message), _ func(*stats.Tally)) {
	united := combineAll(wire.All(next), fn.Round.Config.Params.Columns)
	if fn.Round.last() {
		fn.tally.Candidates += int64(len(united.pairs))
	}
	for i := range fn.Round.Width {
		m := united.to(united.cell.Column + i)
		m.count(&fn.tally)
		emit(m.cell.Pack(), m)
	}
}

func (fn *uniteFn) FinishBundle(ctx context.Context, _ func(int64, *message), emit func(*stats.Tally)) {
	finishJoining(ctx, &fn.tally, emit)
}

// completeFn gives every united candidate its partial score in one column. It
// sends all that are not 0, since small and negative ones count too.
type completeFn struct{ Round round }

func (fn *completeFn) ProcessElement(ctx context.Context, key int64, nextShare func(**Parcel) bool, nextMessage func(**message) bool,
	emit func(string, *message), emitTally func(*stats.Tally),
) error {
	shares, messages := wire.All(nextShare), wire.All(nextMessage)
	c := newCell(fn.Round.Config, key, shares)
	for _, s := range shares {
		c.tally.BytesShuffled += s.originals.Bytes()
	}
	if c.right == nil {
		c.right = c.left
	}
	xx, yy, dims := rows.Squares(c.left), rows.Squares(c.right), 0
	for _, set := range []*rows.Set{c.left, c.right} {
		for _, row := range set.Rows {
			if n := len(row.Dims); n > 0 {
				dims = max(dims, int(row.Dims[n-1])+1)
			}
		}
	}
	dense := make([][]float64, parallel.Threads())
	err := parallel.Stream(ctx, func(ctx context.Context, send func(*message) error) error {
		return parallel.For(ctx, len(dense), len(messages), func(worker, i int) error {
			if dense[worker] == nil {
				dense[worker] = make([]float64, dims)
			}
			return send(fn.score(c, messages[i], xx, yy, dense[worker]))
		})
	}, func(m *message) error {
		if fn.Round.Config.Params.Accumulate == hypercube {
			exchange(m, 1, emit, &c.tally)
		} else {
			m.to(m.from/fn.Round.Width*fn.Round.Width).post(emit, &c.tally)
		}
		return nil
	})
	emitTally(stats.Publish(ctx, &c.tally))
	return err
}

// score returns the partial scores of some candidates. Dense is all 0 before and after.
func (fn *completeFn) score(c *Cell, candidates *message, xx, yy, dense []float64) *message {
	out := candidates.blank()
	for rest := candidates.pairs; len(rest) > 0; {
		left := rest[0] >> 32
		x := c.left.Rows[left]
		for k, d := range x.Dims {
			dense[d] = x.Weights[k]
		}
		for ; len(rest) > 0 && rest[0]>>32 == left; rest = rest[1:] {
			pair, right, dot := rest[0], uint32(rest[0]), 0.0
			y := c.right.Rows[right]
			for k, d := range y.Dims {
				dot += float64(dense[d] * y.Weights[k])
			}
			if fn.Round.last() {
				pair = uint64(c.left.Numbers[left])<<32 | uint64(c.right.Numbers[right])
			}
			if dot != 0 {
				out.add(pair, c.partial(dot, xx[left], yy[right]))
			}
		}
		for _, d := range x.Dims {
			dense[d] = 0
		}
	}
	return out
}

// sumFn adds up partial scores and filters them: into edges in the last round,
// and otherwise into the candidates of the next.
type sumFn struct {
	Round round
	tally stats.Tally
	spool *edges.Spool
}

func (fn *sumFn) Setup() {
	if c := fn.Round.Config; c.Params.Direct {
		fn.spool = c.newSpool()
	}
}

func (fn *sumFn) ProcessElement(_ string, next func(**message) bool, emit func(*edges.Batch), emitCandidates func(string, *message), _ func(*stats.Tally)) error {
	c, width := fn.Round.Config, fn.Round.Width
	sums := combineAll(wire.All(next), c.Params.Columns)
	if !fn.Round.last() {
		_, floor := c.additive(sums.threshold)
		out := sums.blank()
		for i, sum := range sums.scores {
			if sum >= floor*float64(width)/float64(c.Params.Columns) {
				out.pairs = append(out.pairs, sums.pairs[i])
			}
		}
		out.to(out.from/(2*width)*(2*width)).post(emitCandidates, &fn.tally)
		return nil
	}
	var pairs []kernels.Pair
	for i, sum := range sums.scores {
		if score, match := c.final(sum, sums.threshold); match {
			pairs = append(pairs, c.edge(uint32(sums.pairs[i]>>32), uint32(sums.pairs[i]), score))
		}
	}
	if len(pairs) == 0 {
		return nil
	}
	return fault.Mark((&edgeEmitter{emit, fn.spool}).send(pairs, &fn.tally))
}

func (fn *sumFn) FinishBundle(ctx context.Context, _ func(*edges.Batch), _ func(string, *message), emit func(*stats.Tally)) {
	finishJoining(ctx, &fn.tally, emit)
}
