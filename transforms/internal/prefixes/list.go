package prefixes

import (
	"context"
	"errors"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
	"github.com/allpairs/allpairs/transforms/internal/shingles"
)

func init() { beam.RegisterDoFn(&listFn{}) }

type entryHand = spill.Hand[entries, byte]

// listFn sends the entries of all rows to their cells, on all cores. It also keys the rows by their blocks, for scoring.
type listFn struct {
	Cells mesh.Settings

	router *router
	dealer *spill.Dealer[entries, byte]
	queue  parallel.Queue[[]spill.Dealt[entries]]
	tally  stats.Tally
}

func (fn *listFn) Setup() { fn.dealer = spill.NewDealer[entries](fn.Cells.Budget.NewSpool()) }

func (fn *listFn) ProcessElement(stack *rows.Stack, weighting *rows.Weighting, binning *Binning, pl *plan.Plan,
	emit func(int64, *mesh.Parcel[entries]), emitStack func(int, *rows.Stack), _ func(*stats.Tally),
) error {
	if !pl.Mesh.Prefixes {
		return nil
	}
	if fn.router == nil {
		fn.router = wire.Shared(pl.Shape.Job, func() *router { return newRouter(binning, pl) })
	}
	emitStack(rows.BlockKey(stack.Collection, stack.Block), stack)
	fn.tally.Shuffled.Add(stats.ToScore, 2*spill.Total(stack.Crates)) // to be fetched, and to score
	for i := range stack.Crates {
		err := fn.queue.Add(func() ([]spill.Dealt[entries], error) {
			return fn.dealer.Fill(func(h *entryHand) error { return fn.list(h, stack, i, weighting, pl) })
		}, fn.send(pl, emit))
		if err != nil {
			return fault.Mark(err)
		}
	}
	return nil
}

func (fn *listFn) FinishBundle(ctx context.Context, _ *rows.Weighting, _ *Binning, pl *plan.Plan,
	emit func(int64, *mesh.Parcel[entries]), _ func(int, *rows.Stack), emitTally func(*stats.Tally),
) error {
	err := fn.queue.Drain(fn.send(pl, emit))
	if err == nil {
		err = fn.dealer.Flush(fn.send(pl, emit))
	}
	emitTally(stats.Publish(ctx, fn.tally.Take()))
	return fault.Mark(err)
}

// list deals the entries of one crate of a stack.
func (fn *listFn) list(h *entryHand, stack *rows.Stack, crate int, weighting *rows.Weighting, pl *plan.Plan) error {
	_, packed, err := rows.OpenCrate(stack.Crates[crate])
	if err != nil {
		return err
	}
	start, shift := stack.Starts[crate], indexBits(pl.Mesh)
	if (int64(start)+int64(len(packed)))>>shift > 0 {
		return errors.New("a block has too many rows to prune by prefixes; split the input, or use --pruning=local")
	}
	first := uint32(stack.Block)<<shift | start
	if pl.Shape.Hashed {
		lister := &shingles.Lister{Query: query(fn.Cells, pl), Order: fn.router.order}
		for i, p := range packed {
			lister.Each(p, first+uint32(i), func(column int, card []byte) { h.Add(2*column+stack.Collection, card...) })
		}
		return nil
	}
	maker, err := newEntryMaker(fn.Cells.Kernel, pl)
	if err != nil {
		return err
	}
	var row kernels.Row
	route := func(name uint32, e entry) { fn.router.route(h, stack.Collection, name, e) }
	for i, p := range packed {
		var ok bool
		if row, ok = weighting.Unpack(p, row); !ok {
			return rows.ErrDamaged
		}
		maker.each(row, p.Key(), first+uint32(i), route)
	}
	return nil
}

func (fn *listFn) send(pl *plan.Plan, emit func(int64, *mesh.Parcel[entries])) func([]spill.Dealt[entries]) error {
	return func(batches []spill.Dealt[entries]) error {
		for _, b := range batches {
			p := &mesh.Parcel[entries]{Boxes: []*spill.Box[entries]{b.Box}, Right: b.Pile%2 == 1, Plan: pl}
			fn.tally.Held(stats.ToCells, b.Box)
			fn.tally.Shuffled.Add(stats.ToCells, p.Size())
			emit(mesh.Key{Column: b.Pile / 2}.Pack(), p)
		}
		return nil
	}
}
