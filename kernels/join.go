package kernels

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
	"github.com/allpairs/allpairs/kernels/internal/paper"
)

// SelfJoin finds the matching pairs among rows. Without TopK each pair comes
// once, with the earlier row on the left. No row is paired with itself.
//
// The pairs go to emit in batches, in no particular order, on the calling
// goroutine. Emit may keep a batch, and stops the join by returning an error.
func SelfJoin(ctx context.Context, rows []Row, opts Options, emit func([]Pair) error) (Stats, error) {
	return run(ctx, opts, emit, rows)
}

// Join finds the matching pairs of a left row and a right row. It calls emit as
// [SelfJoin] does.
func Join(ctx context.Context, left, right []Row, opts Options, emit func([]Pair) error) (Stats, error) {
	return run(ctx, opts, emit, left, right)
}

// A join is the state of one call. It goes through three steps: prepare puts the rows
// in the form that kernels take, tune chooses a kernel and its sizes, and the kernel
// proposes candidates to the scorers.
//
// Within a kernel, a query is a row whose matches are being sought, and a target is
// a row that it is compared with. The vector code in package simd multiplies the
// sketches of a strip, 8 queries, with those of a slab, 32 targets. A panel is the
// sketches of some slabs, in the order in which that code reads them.
type join struct {
	*problem
	setting
	threads int
	// onProgress is Options.Progress, and progressed says whether it has been called.
	onProgress func(share float64)
	progressed atomic.Bool
	scorers    []*scorer // one for each thread
	best       *best     // nil without TopK
	// weighed has the indexes of the left and the right rows, if each row's need is to rise from its own floor.
	weighed [2]*prefixIndex[weighedEntry]
	seeds   [][]uint32 // by left row, if a scan has scored some of its pairs beforehand
	grid    *grid      // nil unless the rows are dense
}

// A setting is a kernel and its parameters.
type setting struct {
	kernel                  string
	sketchBytes, sketchDims int // a sketch's length, and how many of the most frequent dimensions scan sketches
	engine                  *simd.Engine
}

func run(ctx context.Context, opts Options, emit func([]Pair) error, collections ...[]Row) (Stats, error) {
	if err := opts.Validate(); err != nil {
		return Stats{}, err
	}
	engine, _ := simd.Find(opts.SIMD)
	return runOn(ctx, engine, opts, emit, collections)
}

func runOn(ctx context.Context, engine *simd.Engine, opts Options, emit func([]Pair) error, collections [][]Row) (Stats, error) {
	p, err := prepare(ctx, opts, collections)
	if err != nil {
		return Stats{}, err
	}
	j := newJoin(p, engine, opts)
	if j.measure == Containment {
		j.setting = setting{kernel: overlapsKernel, engine: engine}
	} else if !slices.Contains(paper.Names(), j.kernel) {
		if err := j.settle(ctx); err != nil {
			return Stats{}, err
		}
	}
	return j.run(ctx, emit)
}

func newJoin(p *problem, engine *simd.Engine, opts Options) *join {
	j := &join{problem: p, threads: opts.threads(), onProgress: opts.Progress}
	j.setting = setting{kernel: opts.Kernel, sketchBytes: opts.SketchBytes, sketchDims: opts.SketchDims, engine: engine}
	for range j.threads {
		j.scorers = append(j.scorers, &scorer{join: j})
	}
	if opts.TopK > 0 {
		j.best = newBest(j.left.count(), opts.TopK)
	}
	return j
}

// progress reports that a further share of the join is done.
func (j *join) progress(share float64) {
	if share > 0 && j.onProgress != nil {
		j.progressed.Store(true)
		j.onProgress(share)
	}
}

// run runs a join whose setting is complete.
func (j *join) run(ctx context.Context, emit func([]Pair) error) (Stats, error) {
	err := parallel.Stream(ctx, j.produce, emit)
	if err == nil && !j.progressed.Load() {
		j.progress(1) // The kernel found nothing to do.
	}
	stats := Stats{Kernel: j.kernel, SIMD: j.engine.Name, SketchBytes: j.sketchBytes, SketchDims: j.sketchDims}
	for _, s := range j.scorers {
		stats.Candidates += s.work.candidates
	}
	return stats, err
}

// produce runs the kernel and sends all the pairs.
func (j *join) produce(ctx context.Context, send func([]Pair) error) error {
	for _, s := range j.scorers {
		s.send, s.work = send, work{}
	}
	if err := j.filter(ctx); err != nil {
		return err
	}
	if j.best != nil {
		return j.best.send(send)
	}
	for _, s := range j.scorers {
		if err := s.flush(1); err != nil {
			return err
		}
	}
	return nil
}

// filter proposes candidates to the scorers, each pair at most once.
func (j *join) filter(ctx context.Context) error {
	switch j.kernel {
	case scanKernel:
		return j.scan(ctx)
	case listsKernel:
		if j.rises() {
			return j.rising(ctx)
		}
		return j.lists(ctx)
	case denseKernel:
		return j.scanDense(ctx)
	case sumsKernel:
		return j.sums(ctx)
	case overlapsKernel:
		return j.overlaps(ctx)
	default:
		return j.baseline(ctx)
	}
}
