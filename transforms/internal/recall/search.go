package recall

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/progress"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { beam.RegisterDoFn(&searchFn{}) }

// searchFn matches each split with the input, on all cores.
type searchFn struct {
	Settings Settings

	input *input
	spool *spill.Spool
	// buffers has one for each thread's reading.
	buffers [][]byte
	// found counts this bundle's edges.
	found int64
}

func (fn *searchFn) Setup() {
	fn.spool, fn.buffers = fn.Settings.Cells.Budget.NewSpool(), make([][]byte, parallel.Threads())
}

// A searcher is a searchFn at work on one split.
type searcher struct {
	*searchFn
	split *split
	plan  *plan.Plan
	// edges have a row of the input on the left, and on the right a saved row's number within the split. Those rows are in recalled.
	edges    []*edges.Batch
	private  *spill.Spool
	recalled packed.Bitmap
	tally    stats.Tally
}

func (fn *searchFn) ProcessElement(ctx context.Context, sp *split, sheaves func(**index.Frame) bool, copies func(**rows.Copies) bool, pl *plan.Plan,
	emit func(*hits), emitLabels func(*labels.Batch), emitYield func(*yield), emitTally func(*stats.Tally),
) error {
	s, start := &searcher{searchFn: fn, split: sp, plan: pl, private: fn.Settings.Cells.Budget.NewPrivateSpool()}, time.Now()
	if fn.input == nil {
		fn.Settings.Cells.Kernel.Threshold = pl.Threshold
		fn.input = wire.Shared(pl.Shape.Job, func() *input { return readInput(&fn.Settings, &pl.Shape, sheaves, copies, &s.tally) })
	}
	y, err := &yield{Split: sp.Number, Saved: sp.All}, fn.input.err
	if err == nil {
		err = s.search(ctx)
	}
	var follows packed.Bitmap
	if err == nil {
		follows, err = s.label(ctx, y, emitLabels)
	}
	if err == nil {
		err = s.emitHits(follows, emit)
	}
	s.tally.JoinEnd, s.tally.MaxCellNanos = time.Now().UnixNano(), int64(time.Since(start))
	s.tally.Cells, s.tally.CellNanos = 1, s.tally.MaxCellNanos
	emitYield(y)
	emitTally(stats.Publish(ctx, s.tally.Take()))
	return fault.Mark(err)
}

// FinishBundle lets go of the input, which the direct runner would keep until the job ends.
func (fn *searchFn) FinishBundle(func(**index.Frame) bool, func(**rows.Copies) bool, *plan.Plan, func(*hits), func(*labels.Batch), func(*yield), func(*stats.Tally)) {
	if fn.found = 0; fn.Settings.Cells.Budget.Direct {
		fn.input = nil
	}
}

// search joins the split with each portion in turn. If there are several, it keeps the split's bytes meanwhile.
func (s *searcher) search(ctx context.Context) error {
	chunks, count := s.split.chunks(func(src *source) index.Span { return src.Sheaves }), int64(0)
	for _, c := range chunks {
		rows, _, _ := c.Total()
		count += rows
	}
	s.recalled = packed.NewBitmap(int(count))
	frames, portions := make([][][]byte, len(chunks)), len(s.input.portions)
	for i := range portions {
		p, err := s.input.open(&s.Settings, i)
		if err != nil {
			return err
		}
		sets, readers := make([][]*rows.Set, len(chunks)), newReaders(p)
		err = parallel.For(ctx, len(readers), len(chunks), func(worker, n int) (err error) {
			c, buffer := chunks[n], &s.buffers[worker]
			if portions > 1 {
				buffer = new([]byte)
			}
			if i == 0 {
				frames[n], err = c.File.Read(ctx, c.Span, buffer)
			}
			for k, first := 0, c.first; err == nil && k < len(c.Headings); k, first = k+1, first+c.Headings[k].Count {
				var set *rows.Set
				set, err = readers[worker](frames[n][k], c.Headings[k], first, nil)
				sets[n] = append(sets[n], set)
			}
			return c.File.Fail(ctx, err)
		})
		if err != nil {
			return err
		}
		if saved := rows.Concat(slices.Concat(sets...)); len(saved.Rows) > 0 {
			if err := p.join(ctx, saved, s.plan, &s.tally, s.keep); err != nil {
				return err
			}
		}
		progress.Recall.Add(float64(count) / float64(s.split.All) / float64(portions))
	}
	return nil
}

func (s *searcher) keep(list edges.List) error {
	if s.found += int64(len(list)); s.Settings.MaxPairs > 0 && s.found > s.Settings.MaxPairs {
		return edges.TooManyPairs("at least "+words.Number(s.found), s.Settings.MaxPairs, false)
	}
	for _, e := range list {
		s.recalled.Add(e.Right)
	}
	return edges.Emit(s.private, list, &s.tally, func(batch *edges.Batch) { s.edges = append(s.edges, batch) })
}

// emitHits passes the edges on, each with its saved row's index among the split's recalled ones.
func (s *searcher) emitHits(follows packed.Bitmap, emit func(*hits)) error {
	indexes := s.recalled.Indexes()
	return spill.Each(s.edges, func(list *edges.List) (err error) {
		var toLeaders, toOthers edges.List
		for _, e := range *list {
			to := &toLeaders
			if follows.Has(e.Right) {
				to = &toOthers
			}
			*to = append(*to, kernels.Pair{Left: e.Left, Right: indexes.Of(e.Right), Score: e.Score})
		}
		return errors.Join(
			edges.Emit(s.spool, toLeaders, &s.tally, func(b *edges.Batch) { emit(&hits{s.split.Number, true, b}) }),
			edges.Emit(s.spool, toOthers, &s.tally, func(b *edges.Batch) { emit(&hits{s.split.Number, false, b}) }))
	})
}
