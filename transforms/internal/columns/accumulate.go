package columns

import (
	"cmp"
	"context"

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

// uniteFn is the paper's all-reduce: it sends the union of a team's candidates to each of its columns.
type uniteFn struct {
	Round round
	mail  mailer
}

func (fn *uniteFn) Setup() { fn.mail.spool = fn.Round.newSpool() }

func (fn *uniteFn) ProcessElement(_ string, next func(**letter) bool, emit func(int64, *letter), _ func(*stats.Tally)) error {
	united, err := combineAll(next, fn.Round.Settings.Columns)
	if err == nil && fn.Round.last() {
		fn.mail.tally.Candidates += int64(len(united.pairs))
	}
	for i := 0; i < fn.Round.Width && err == nil; i++ {
		m := united.to(united.cell.Column + i)
		err = post(&fn.mail, m.cell.Pack(), m, emit)
	}
	return err
}

func (fn *uniteFn) FinishBundle(ctx context.Context, _ func(int64, *letter), emit func(*stats.Tally)) {
	fn.mail.finish(ctx, emit)
}

// scoreFn gives every united candidate its partial score in one column. It
// sends all that are not 0, since small and negative ones count too.
type scoreFn struct {
	Round round
	mail  mailer
}

func (fn *scoreFn) Setup() { fn.mail.spool = fn.Round.newSpool() }

func (fn *scoreFn) ProcessElement(ctx context.Context, key int64, nextParcel func(**mesh.Parcel[rows.Set]) bool, nextLetter func(**letter) bool,
	emit func(string, *letter), emitTally func(*stats.Tally),
) error {
	parcels, letters := wire.All(nextParcel), wire.All(nextLetter)
	for _, p := range parcels {
		fn.mail.tally.Shuffled.Add(stats.ToScore, p.Size())
	}
	left, right, err := mesh.NewCell(key, parcels).Sets(ctx, openSlices)
	if err != nil {
		return fault.Mark(err)
	}
	right = cmp.Or(right, left)
	xx, yy, dims := rows.Squares(left), rows.Squares(right), 0
	for _, set := range []*rows.Set{left, right} {
		for _, row := range set.Rows {
			if n := len(row.Dims); n > 0 {
				dims = max(dims, int(row.Dims[n-1])+1)
			}
		}
	}
	dense := make([][]float64, parallel.Threads())
	err = parallel.Stream(ctx, func(ctx context.Context, send func(*message) error) error {
		return parallel.For(ctx, len(dense), len(letters), func(worker, i int) error {
			if dense[worker] == nil {
				dense[worker] = make([]float64, dims)
			}
			candidates, err := letters[i].Open()
			if err != nil {
				return err
			}
			return send(fn.score(left, right, candidates, xx, yy, dense[worker]))
		})
	}, func(m *message) error {
		if fn.Round.Settings.Accumulate == Hypercube {
			return exchange(m, 1, &fn.mail, emit)
		}
		return fn.mail.send(m.to(teamOf(m.from, fn.Round.Width)), emit)
	})
	fn.mail.finish(ctx, emitTally)
	return fault.Mark(err)
}

// score returns the partial scores of some candidates. It spreads each left row out
// in dense, by dimension, so that a right row's weights find their partners at once.
// Dense is all 0 before and after.
func (fn *scoreFn) score(lefts, rights *rows.Set, candidates *message, xx, yy, dense []float64) *message {
	out, measure := candidates.blank(), fn.Round.Settings.Cells.Kernel.Measure
	for rest := candidates.pairs; len(rest) > 0; {
		left := rest[0] >> 32
		x := lefts.Rows[left]
		for k, d := range x.Dims {
			dense[d] = x.Weights[k]
		}
		for ; len(rest) > 0 && rest[0]>>32 == left; rest = rest[1:] {
			pair, right, dot := rest[0], uint32(rest[0]), 0.0
			y := rights.Rows[right]
			for k, d := range y.Dims {
				dot += float64(dense[d] * y.Weights[k])
			}
			if fn.Round.last() {
				pair = uint64(lefts.Numbers[left])<<32 | uint64(rights.Numbers[right])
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
	mail  mailer
}

func (fn *sumFn) Setup() { fn.mail.spool = fn.Round.newSpool() }

func (fn *sumFn) ProcessElement(_ string, next func(**letter) bool, emit func(*edges.Batch), emitCandidates func(string, *letter), _ func(*stats.Tally)) error {
	s, width := fn.Round.Settings, fn.Round.Width
	sums, err := combineAll(next, s.Columns)
	if err != nil {
		return err
	}
	measure := s.Cells.Kernel.Measure
	if !fn.Round.last() {
		_, floor := additive(measure, sums.threshold)
		out := sums.blank()
		for i, sum := range sums.scores {
			if sum >= floor*float64(width)/float64(s.Columns) {
				out.pairs = append(out.pairs, sums.pairs[i])
			}
		}
		return fn.mail.send(out.to(teamOf(out.from, 2*width)), emitCandidates)
	}
	var pairs []kernels.Pair
	for i, sum := range sums.scores {
		if score, match := final(measure, sum, sums.threshold); match {
			pairs = append(pairs, edges.New(uint32(sums.pairs[i]>>32), uint32(sums.pairs[i]), score, s.Cells.Directed))
		}
	}
	return fault.Mark(edges.Emit(fn.mail.spool, pairs, &fn.mail.tally, emit))
}

func (fn *sumFn) FinishBundle(ctx context.Context, _ func(*edges.Batch), _ func(string, *letter), emit func(*stats.Tally)) {
	fn.mail.finish(ctx, emit)
}
