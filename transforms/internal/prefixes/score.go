package prefixes

import (
	"cmp"
	"context"
	"sync/atomic"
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
	"github.com/allpairs/allpairs/transforms/internal/shingles"
)

func init() {
	wire.RegisterBoth[rows.Stack, spill.Box[fetched]]()
	beam.RegisterDoFn(&scoreFn{})
}

// scoreFn scores the candidates whose left row is in one block, on all cores, bit for bit as a kernel would.
type scoreFn struct {
	Cells mesh.Settings

	spool *spill.Spool
}

func (fn *scoreFn) Setup() { fn.spool = fn.Cells.Budget.NewSpool() }

// batchEdges make a batch of a megabyte.
const batchEdges = 1 << 16

func (fn *scoreFn) ProcessElement(ctx context.Context, _ int, next func(**wire.Either[rows.Stack, spill.Box[fetched]]) bool,
	weighting *rows.Weighting, pl *plan.Plan, emit func(*edges.Batch), emitTally func(*stats.Tally),
) error {
	stacks, boxes := wire.Both(next)
	if len(boxes) == 0 {
		return nil
	}
	b, err := openBlock(stacks)
	if err != nil {
		return fault.Mark(err)
	}
	s, rights := &scorer{fn, pl, weighting, b, make([]atomic.Pointer[left], len(b.rows))}, make([]rightRow, min(len(boxes), parallel.Threads()))
	for i := range rights {
		if pl.Shape.Hashed {
			rights[i] = &hashedRight{shingles.Scorer{Query: query(fn.Cells, pl)}, b}
		} else {
			rights[i] = &right{scorer: s}
		}
	}
	var found edges.List
	tally := &stats.Tally{}
	err = parallel.Stream(ctx, func(ctx context.Context, send func(edges.List) error) error {
		return parallel.For(ctx, len(rights), len(boxes), func(worker, i int) error {
			some, err := s.scoreAll(boxes[i], rights[worker])
			return cmp.Or(err, send(some))
		})
	}, func(some edges.List) (err error) {
		if found = append(found, some...); len(found) >= batchEdges {
			found, err = nil, edges.Emit(fn.spool, found, tally, emit)
		}
		return err
	})
	if err == nil {
		err = edges.Emit(fn.spool, found, tally, emit)
	}
	tally.JoinEnd = time.Now().UnixNano()
	emitTally(tally)
	return fault.Mark(err)
}

// A scorer is what the threads share while they score against one block.
type scorer struct {
	*scoreFn
	plan      *plan.Plan
	weighting *rows.Weighting
	block     *block
	// lefts has the block's rows that have been needed so far. Near-copies come in clusters, so most are needed again.
	lefts []atomic.Pointer[left]
}

type left struct {
	kernels.Row
	square float64
}

func (s *scorer) left(index uint32) *left {
	x := s.lefts[index].Load()
	if x == nil {
		if row, ok := s.weighting.Unpack(s.block.rows[index], kernels.Row{}); ok {
			x = &left{row, row.Square()}
			s.lefts[index].Store(x)
		}
	}
	return x
}

// A rightRow is one thread's current right row. Its methods report whether the rows are well formed.
type rightRow interface {
	load(rows.Packed) (ok bool)
	// score takes the index of a left row in the block.
	score(left uint32) (score float64, match, ok bool)
}

func (s *scorer) scoreAll(box *spill.Box[fetched], y rightRow) (found edges.List, err error) {
	f, err := box.Open()
	if err != nil {
		return nil, err
	}
	numbers, packed, err := f.rights.Rows()
	for i, start := 0, uint32(0); i < len(packed); i, start = i+1, f.ends[i] {
		if !y.load(packed[i]) {
			return nil, rows.ErrDamaged
		}
		for _, index := range f.lefts[start:f.ends[i]] {
			score, match, ok := y.score(index)
			if !ok {
				return nil, rows.ErrDamaged
			}
			if !match {
				continue
			}
			found = append(found, edges.New(s.block.numbers[index], numbers[i], score, s.Cells.Directed))
			if s.Cells.Directed && !s.plan.Mesh.Against { // With TopK each row ranks the edges that it is the left of.
				found = append(found, edges.New(numbers[i], s.block.numbers[index], score, true))
			}
		}
	}
	return found, err
}

// denseDims are the most frequent dimensions, which have most weights and fit in a core's cache.
const denseDims = 1 << 16

// A right is the rightRow of rows with dimensions. Its weights in the first dimensions are spread out, so that each weight
// of a left row needs only a look-up.
type right struct {
	scorer *scorer
	kernels.Row
	square float64
	key    uint64
	// dense has the first so many weights by their dimensions, and is otherwise 0.
	dense  [denseDims]float64
	spread int
}

func (y *right) load(p rows.Packed) (ok bool) {
	for _, d := range y.Dims[:y.spread] {
		y.dense[d] = 0
	}
	y.key = p.Key()
	y.Row, ok = y.scorer.weighting.Unpack(p, y.Row)
	for y.square, y.spread = y.Square(), 0; y.spread < len(y.Dims) && y.Dims[y.spread] < denseDims; y.spread++ {
		y.dense[y.Dims[y.spread]] = y.Weights[y.spread]
	}
	return ok
}

func (y *right) score(left uint32) (score float64, match, ok bool) {
	x := y.scorer.left(left)
	if x != nil && y.scorer.block.rows[left].Key() == y.key {
		score, match = y.scorer.Cells.Kernel.Measure.Score(y.dot(x.Row), x.square, y.square, y.scorer.plan.Threshold)
	}
	return score, match, x != nil
}

// dot equals kernels.Row.Dot to the bit: it adds the same products in the same order, and some that are 0.
func (y *right) dot(x kernels.Row) (sum float64) {
	i, weights := 0, x.Weights[:len(x.Dims)]
	for ; i < len(x.Dims) && x.Dims[i] < denseDims; i++ {
		sum += float64(y.dense[x.Dims[i]] * weights[i])
	}
	for j := y.spread; i < len(x.Dims); i++ {
		for j < len(y.Dims) && y.Dims[j] < x.Dims[i] {
			j++
		}
		if j < len(y.Dims) && y.Dims[j] == x.Dims[i] {
			sum += float64(weights[i] * y.Weights[j])
		}
	}
	return sum
}
