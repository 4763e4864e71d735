package prefixes

import (
	"context"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	mesh.RegisterTask[entries, *proposal, *proposeTask]()
	wire.Register(&proposal{}, &spill.Box[candidates]{})
	beam.RegisterDoFn(&dealFn{})
}

// candidates are pairs of addresses: left<<32 | right.
type candidates []uint64

func (c *candidates) Code(codec *wire.Codec) { wire.Slice(codec, (*[]uint64)(c)) }

// A proposal is some candidates of a cell.
type proposal struct {
	mesh  plan.Mesh
	pairs candidates
}

func (p *proposal) Code(c *wire.Codec) {
	wire.Value(c, &p.mesh)
	p.pairs.Code(c)
}

func (p *proposal) String() string { return fmt.Sprintf("%d candidates", len(p.pairs)) }

// proposeTask emits a column's candidates as it finds them, so that any number fits.
type proposeTask struct{ Cells mesh.Settings }

// proposalPairs make a batch of half a megabyte.
const proposalPairs = 1 << 16

func (t *proposeTask) Run(ctx context.Context, c *mesh.Cell[entries], emit func(*proposal)) error {
	boxes := slices.Concat(c.Left, c.Right)
	opened := make([]entries, len(boxes))
	err := parallel.For(ctx, parallel.Threads(), len(boxes), func(_, i int) error {
		e, err := boxes[i].Open()
		if err == nil {
			opened[i] = *e
		}
		return err
	})
	if err != nil {
		return err
	}
	l, count := newLists(opened[:len(c.Left)], opened[len(c.Left):], c.Plan), 0
	err = parallel.Stream(ctx, func(ctx context.Context, send func(candidates) error) error {
		found := make([]struct {
			pairs candidates
			_     [64]byte // keeps two threads off one cache line
		}, parallel.Threads())
		_, err := l.match(ctx, t.Cells.Kernel, c.Progress, func(worker int, left, right uint32) error {
			pairs := &found[worker].pairs
			if *pairs = append(*pairs, uint64(left)<<32|uint64(right)); len(*pairs) < proposalPairs {
				return nil
			}
			defer func() { *pairs = nil }()
			return send(*pairs)
		})
		for i := 0; i < len(found) && err == nil; i++ {
			err = send(found[i].pairs)
		}
		return err
	}, func(pairs candidates) error {
		if count += len(pairs); len(pairs) > 0 {
			emit(&proposal{c.Plan.Mesh, pairs})
		}
		return nil
	})
	if engine, unknown := simd.Find(t.Cells.Kernel.SIMD); unknown == nil {
		c.Tally.Kernel = kernels.Stats{Kernel: "lists", SIMD: engine.Name, SketchBytes: c.Plan.SketchBytes}
	}
	c.Tally.ColumnCandidates = map[int]int64{c.Key.Column: int64(count)}
	return err
}

// dealFn keys candidates by the block of their right row.
type dealFn struct {
	Budget spill.Budget

	dealer *spill.Dealer[candidates, uint64]
	tally  stats.Tally
}

func (fn *dealFn) Setup() { fn.dealer = spill.NewDealer[candidates](fn.Budget.NewSpool()) }

func (fn *dealFn) ProcessElement(p *proposal, emit func(int, *spill.Box[candidates]), _ func(*stats.Tally)) error {
	shift := indexBits(p.mesh)
	return fault.Mark(fn.dealer.Deal(func(h *spill.Hand[candidates, uint64]) error {
		for _, pair := range p.pairs {
			left, right, collection := pair>>32, pair<<32>>32, 1
			if !p.mesh.Against {
				// Every cell must name a pair the same way round. Were the earlier row always on the left, the first block would score the most.
				if collection = 0; left > right == ((left^right)>>shift%2 == 0) {
					left, right = right, left
				}
			}
			h.Add(rows.BlockKey(collection, int(right>>shift)), left<<32|right)
		}
		return nil
	}, stats.Sender(&fn.tally, stats.Candidates, emit)))
}

func (fn *dealFn) FinishBundle(ctx context.Context, emit func(int, *spill.Box[candidates]), emitTally func(*stats.Tally)) error {
	err := fn.dealer.Flush(stats.Sender(&fn.tally, stats.Candidates, emit))
	emitTally(stats.Publish(ctx, fn.tally.Take()))
	return fault.Mark(err)
}
