package prefixes

import (
	"cmp"
	"context"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { beam.RegisterDoFn(&scoreFn{}) }

// scoreFn scores the candidates whose left row is in one block, on all cores, bit for bit as a kernel would.
type scoreFn struct {
	Cells mesh.Settings

	spool *spill.Spool
}

func (fn *scoreFn) Setup() { fn.spool = fn.Cells.Budget.NewSpool() }

// batchEdges make a batch of a megabyte.
const batchEdges = 1 << 16

func (fn *scoreFn) ProcessElement(ctx context.Context, _ int, nextStack func(**rows.Stack) bool, nextFetched func(**spill.Box[fetched]) bool,
	weighting *rows.Weighting, pl *plan.Plan, emit func(*edges.Batch), emitTally func(*stats.Tally),
) error {
	boxes, tally := wire.All(nextFetched), &stats.Tally{}
	if len(boxes) == 0 {
		return nil
	}
	lefts, err := openBlock(nextStack)
	if err != nil {
		return fault.Mark(err)
	}
	var found edges.List
	err = parallel.Stream(ctx, func(ctx context.Context, send func(edges.List) error) error {
		return parallel.For(ctx, parallel.Threads(), len(boxes), func(_, i int) error {
			some, err := fn.score(lefts, boxes[i], weighting, pl)
			return cmp.Or(err, send(some))
		})
	}, func(some edges.List) (err error) {
		if found = append(found, some...); len(found) >= batchEdges {
			found, err = nil, mesh.EmitEdges(fn.spool, found, tally, emit)
		}
		return err
	})
	if err == nil {
		err = mesh.EmitEdges(fn.spool, found, tally, emit)
	}
	tally.JoinEnd = time.Now().UnixNano()
	emitTally(tally)
	return fault.Mark(err)
}

func (fn *scoreFn) score(lefts *block, box *spill.Box[fetched], weighting *rows.Weighting, pl *plan.Plan) (found edges.List, err error) {
	f, err := box.Open()
	if err != nil {
		return nil, err
	}
	numbers, rights, err := f.rights.Rows()
	var x, y kernels.Row
	for i, start := 0, uint32(0); i < len(rights); i, start = i+1, f.ends[i] {
		var xWhole, yWhole bool
		y, yWhole = weighting.Unpack(rights[i], y)
		yy := y.Square()
		for _, index := range f.lefts[start:f.ends[i]] {
			if x, xWhole = weighting.Unpack(lefts.rows[index], x); !xWhole || !yWhole {
				return nil, rows.ErrDamaged
			}
			score, match := fn.Cells.Kernel.Measure.Score(x.Dot(y), x.Square(), yy, pl.Threshold)
			if !match {
				continue
			}
			found = append(found, edges.New(lefts.numbers[index], numbers[i], score, fn.Cells.Directed))
			if fn.Cells.Directed && !pl.Mesh.Against { // With TopK each row ranks the edges that it is the left of.
				found = append(found, edges.New(numbers[i], lefts.numbers[index], score, true))
			}
		}
	}
	return found, err
}
