package prefixes

import (
	"context"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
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
	mesh plan.Mesh
	// oriented says that every cell names a pair the same way round already.
	oriented bool
	pairs    candidates
}

func (p *proposal) Code(c *wire.Codec) {
	wire.Value(c, &p.oriented)
	wire.Value(c, &p.mesh)
	p.pairs.Code(c)
}

func (p *proposal) String() string { return fmt.Sprintf("%d candidates", len(p.pairs)) }

// proposeTask emits a column's candidates as it finds them, so that any number fits.
type proposeTask struct{ Cells mesh.Settings }

// proposalPairs make a batch of half a megabyte.
const proposalPairs = 1 << 16

func (t *proposeTask) Run(ctx context.Context, c *mesh.Cell[entries], emit func(*proposal)) error {
	c.Tally.ColumnCandidates = map[int]int64{}
	send := func(pairs candidates) {
		c.Tally.ColumnCandidates[c.Key.Column] += int64(len(pairs))
		emit(&proposal{c.Plan.Mesh, c.Plan.Mesh.Against || c.Plan.Shape.Hashed, pairs})
	}
	if c.Plan.Shape.Hashed {
		return t.runHashed(ctx, c, send)
	}
	engine, err := simd.Find(t.Cells.Kernel.SIMD)
	if err != nil {
		return err
	}
	c.Tally.Kernel = kernels.Stats{Kernel: "lists", SIMD: engine.Name, SketchBytes: c.Plan.SketchBytes}
	// The sample may have missed a few long rows, and with them most entries. The cell then takes its lists in passes.
	size := int64(sketchAt + c.Plan.SketchBytes)
	bytes, passes := (spill.Total(c.Left)+spill.Total(c.Right))/size*(size+sortedEntryBytes)*9/8, 1
	if bytes > t.Cells.Budget.Room(c.Plan.Mesh.Columns) {
		passes = t.Cells.Budget.Portions(bytes)
	}
	for pass := range passes {
		var sides [2][]entries
		for side := range sides {
			if sides[side], err = openEntries(ctx, c.Side(side), int(size), pass, passes); err != nil {
				return err
			}
		}
		progress := func(share float64) { c.Progress(share / float64(passes)) }
		err = collect(ctx, send, func(ctx context.Context, propose proposer) error {
			_, err := newLists(sides[0], sides[1], c.Plan).match(ctx, t.Cells.Kernel, progress, propose)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// openEntries returns the entries, of so many bytes each, that are in the lists of one pass.
func openEntries(ctx context.Context, boxes []*spill.Box[entries], size, pass, passes int) ([]entries, error) {
	opened := make([]entries, len(boxes))
	return opened, parallel.For(ctx, parallel.Threads(), len(boxes), func(_, i int) error {
		all, err := boxes[i].Open()
		if err != nil {
			return err
		}
		if opened[i] = *all; passes > 1 {
			own := make(entries, 0, len(*all)/passes*9/8)
			for e := range slices.Chunk(*all, size) {
				if int(uint16(hashing.Mix(^uint64(entry(e).number(listAt)))))%passes == pass {
					own = append(own, e...)
				}
			}
			opened[i] = own
		}
		return nil
	})
}

// A proposer takes the addresses of a candidate from one of the workers, which are numbered below parallel.Threads.
type proposer = func(worker int, left, right uint32) error

// collect runs match in the background, and emits its candidates in batches.
func collect(ctx context.Context, emit func(candidates), match func(context.Context, proposer) error) error {
	return parallel.Stream(ctx, func(ctx context.Context, send func(candidates) error) error {
		found := make([]struct {
			pairs candidates
			_     [64]byte // keeps two threads off one cache line
		}, parallel.Threads())
		err := match(ctx, func(worker int, left, right uint32) error {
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
		if len(pairs) > 0 {
			emit(pairs)
		}
		return nil
	})
}

// dealFn keys candidates by the block of their right row.
type dealFn struct {
	Budget spill.Budget

	dealer *spill.Dealer[candidates, uint64]
	tally  stats.Tally
}

func (fn *dealFn) Setup() { fn.dealer = spill.NewDealer[candidates](fn.Budget.NewSpool()) }

func (fn *dealFn) ProcessElement(p *proposal, emit func(int, *spill.Box[candidates]), _ func(*stats.Tally)) error {
	shift, collection := indexBits(p.mesh), 0
	if p.mesh.Against {
		collection = 1
	}
	return fault.Mark(fn.dealer.Deal(func(h *spill.Hand[candidates, uint64]) error {
		for _, pair := range p.pairs {
			left, right := uint32(pair>>32), uint32(pair)
			if !p.oriented {
				left, right = min(left, right), max(left, right)
				// Were the earlier block always on the left, the first would score the most.
				if (left>>shift+right>>shift)%2 == 1 {
					left, right = right, left
				}
			}
			h.Add(rows.BlockKey(collection, int(right>>shift)), uint64(left)<<32|uint64(right))
		}
		return nil
	}, stats.Sender(&fn.tally, stats.Candidates, emit)))
}

func (fn *dealFn) FinishBundle(ctx context.Context, emit func(int, *spill.Box[candidates]), emitTally func(*stats.Tally)) error {
	err := fn.dealer.Flush(stats.Sender(&fn.tally, stats.Candidates, emit))
	emitTally(stats.Publish(ctx, fn.tally.Take()))
	return fault.Mark(err)
}
