package kernels

import (
	"context"
	"fmt"
	"math"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
)

// A problem is the rows of a join in the form that the kernels take.
//
// Filters see every measure as one question: can the dot product of two scaled
// rows exceed a need? Their rows have no negative weights and norms of at most
// 1. So float32 cannot overflow, and since nothing cancels, every rounding
// error is relative and one factor on the need covers them all.
type problem struct {
	left, right *collection // the same in a self-join
	measure     Measure
	threshold   float64
	dims        int     // filter rows have dimensions below this
	exactDims   int     // and exact rows below this
	margin      float64 // turns a measure's floor into a need
}

// A collection is the left or the right rows.
type collection struct {
	exact    []Row     // for scoring; their dimensions may be renamed, but keep their order
	rows     []Row     // for filtering: no negative weights, frequent dimensions first
	squares  []float64 // squared norms
	scales   []float64 // what filters multiply each row by
	nonzeros int
}

// tiny is the least scaled weight. Raising smaller ones to it keeps float32
// products from vanishing.
const tiny = 1e-15

func (p *problem) self() bool { return p.left == p.right }

func (p *problem) collections() []*collection {
	if p.self() {
		return []*collection{p.left}
	}
	return []*collection{p.left, p.right}
}

// need returns a value that the filter bound of every pair that matches the threshold exceeds.
func (p *problem) need(threshold float64) float32 {
	if need := min(2, p.measure.floor(threshold)*p.margin); need > tiny*tiny {
		return float32(need)
	}
	return 0
}

// A extent is what one pass over some rows finds.
type extent struct {
	nonzeros, longest, dims int
	largest                 float64 // squared norm
	negative                bool
}

func (s *extent) add(o extent) {
	s.nonzeros += o.nonzeros
	s.longest, s.dims, s.largest = max(s.longest, o.longest), max(s.dims, o.dims), max(s.largest, o.largest)
	s.negative = s.negative || o.negative
}

func prepare(ctx context.Context, threads int, opts Options, collections [][]Row) (*problem, error) {
	p := &problem{measure: opts.Measure, threshold: opts.Threshold}
	var all extent
	for i, rows := range collections {
		p.right = &collection{exact: rows, rows: rows, squares: make([]float64, len(rows)), scales: make([]float64, len(rows))}
		if i == 0 {
			p.left = p.right
		}
		found, err := p.right.inspect(ctx, threads, opts.Measure)
		if err != nil {
			if len(collections) > 1 && ctx.Err() == nil {
				err = fmt.Errorf("%s %w", [...]string{"left", "right"}[i], err)
			}
			return nil, err
		}
		all.add(found)
	}

	// A bound is a float32 sum of at most all.longest terms, after a few steps on each.
	p.margin = math.Exp(-float64(all.longest+64) * 0x1p-22)
	all.largest = max(all.largest, minSquare)
	if p.measure == Dot {
		p.margin /= all.largest
	}
	for _, s := range p.collections() {
		for i, square := range s.squares {
			if p.measure == Dot {
				square = all.largest
			}
			s.scales[i] = 1 / math.Sqrt(max(square, minSquare))
		}
	}

	p.dims, p.exactDims = all.dims, all.dims
	if all.dims > all.nonzeros+1<<12 {
		p.compact()
	}
	if !opts.Ordered || all.negative {
		return p, p.rank(ctx, threads)
	}
	return p, nil
}

func (s *collection) inspect(ctx context.Context, threads int, m Measure) (extent, error) {
	if uint64(len(s.rows)) > math.MaxUint32 {
		return extent{}, fault.BadInput(fmt.Errorf("rows number %d; join at most %d at a time", len(s.rows), uint32(math.MaxUint32)))
	}
	extents := make([]extent, threads)
	err := parallel.Ranges(ctx, threads, len(s.rows), 1024, func(worker, lo, hi int) error {
		var found extent
		for i := lo; i < hi; i++ {
			row := s.rows[i]
			square, negative, err := row.inspect(m)
			if err != nil {
				return fault.BadInput(fmt.Errorf("row %d: %w", i, err))
			}
			s.squares[i] = square
			if n := len(row.Dims); n > 0 {
				found.add(extent{nonzeros: n, longest: n, dims: int(row.Dims[n-1]) + 1, largest: square, negative: negative})
			}
		}
		extents[worker].add(found)
		return nil
	})
	for _, found := range extents[1:] {
		extents[0].add(found)
	}
	s.nonzeros = extents[0].nonzeros
	return extents[0], err
}
