package columns

import (
	"context"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
)

func init() {
	beam.RegisterDoFn(&uniteFn{})
	beam.RegisterDoFn(&scoreFn{})
	beam.RegisterDoFn(&sumFn{})
}

// finishJoining emits what a step has tallied over a bundle of messages.
func finishJoining(ctx context.Context, t *stats.Tally, emit func(*stats.Tally)) {
	t.JoinEnd = time.Now().UnixNano()
	emit(stats.Publish(ctx, t.Take()))
}

// uniteFn is the paper's all-reduce: it sends the union of a team's candidates to each of its columns.
type uniteFn struct {
	Round round
	tally stats.Tally
}

func (fn *uniteFn) ProcessElement(_ string, next func(**message) bool, emit func(int64, *message), _ func(*stats.Tally)) {
	united := combineAll(wire.All(next), fn.Round.Settings.Columns)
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

// scoreFn gives every united candidate its partial score in one column. It
// sends all that are not 0, since small and negative ones count too.
type scoreFn struct{ Round round }

func (fn *scoreFn) ProcessElement(ctx context.Context, key int64, nextParcel func(**mesh.Parcel) bool, nextMessage func(**message) bool,
	emit func(string, *message), emitTally func(*stats.Tally),
) error {
	parcels, messages := wire.All(nextParcel), wire.All(nextMessage)
	c := mesh.NewCell(key, parcels)
	for _, p := range parcels {
		c.Tally.BytesShuffled += p.Rows.Bytes()
	}
	if c.Right == nil {
		c.Right = c.Left
	}
	xx, yy, dims := rows.Squares(c.Left), rows.Squares(c.Right), 0
	for _, set := range []*rows.Set{c.Left, c.Right} {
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
		if fn.Round.Settings.Accumulate == Hypercube {
			exchange(m, 1, emit, &c.Tally)
		} else {
			m.to(teamOf(m.from, fn.Round.Width)).post(emit, &c.Tally)
		}
		return nil
	})
	emitTally(stats.Publish(ctx, c.Tally.Take()))
	return err
}

// score returns the partial scores of some candidates. It spreads each left row out
// in dense, by dimension, so that a right row's weights find their partners at once.
// Dense is all 0 before and after.
func (fn *scoreFn) score(c *mesh.Cell, candidates *message, xx, yy, dense []float64) *message {
	out, measure := candidates.blank(), fn.Round.Settings.Cells.Kernel.Measure
	for rest := candidates.pairs; len(rest) > 0; {
		left := rest[0] >> 32
		x := c.Left.Rows[left]
		for k, d := range x.Dims {
			dense[d] = x.Weights[k]
		}
		for ; len(rest) > 0 && rest[0]>>32 == left; rest = rest[1:] {
			pair, right, dot := rest[0], uint32(rest[0]), 0.0
			y := c.Right.Rows[right]
			for k, d := range y.Dims {
				dot += float64(dense[d] * y.Weights[k])
			}
			if fn.Round.last() {
				pair = uint64(c.Left.Numbers[left])<<32 | uint64(c.Right.Numbers[right])
			}
			if dot != 0 {
				out.add(pair, partial(measure, dot, xx[left], yy[right]))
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

func (fn *sumFn) Setup() { fn.spool = fn.Round.Settings.Cells.Spill.ForEmitting() }

func (fn *sumFn) ProcessElement(_ string, next func(**message) bool, emit func(*edges.Batch), emitCandidates func(string, *message), _ func(*stats.Tally)) error {
	s, width := fn.Round.Settings, fn.Round.Width
	sums, measure := combineAll(wire.All(next), s.Columns), s.Cells.Kernel.Measure
	if !fn.Round.last() {
		_, floor := additive(measure, sums.threshold)
		out := sums.blank()
		for i, sum := range sums.scores {
			if sum >= floor*float64(width)/float64(s.Columns) {
				out.pairs = append(out.pairs, sums.pairs[i])
			}
		}
		out.to(teamOf(out.from, 2*width)).post(emitCandidates, &fn.tally)
		return nil
	}
	var pairs []kernels.Pair
	for i, sum := range sums.scores {
		if score, match := final(measure, sum, sums.threshold); match {
			pairs = append(pairs, edges.New(uint32(sums.pairs[i]>>32), uint32(sums.pairs[i]), score, s.Cells.Directed))
		}
	}
	if len(pairs) == 0 {
		return nil
	}
	spilled, err := fn.spool.Emit(pairs, emit)
	fn.tally.SpilledBytes += spilled
	return fault.Mark(err)
}

func (fn *sumFn) FinishBundle(ctx context.Context, _ func(*edges.Batch), _ func(string, *message), emit func(*stats.Tally)) {
	finishJoining(ctx, &fn.tally, emit)
}
