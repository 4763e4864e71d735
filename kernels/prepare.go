package kernels

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// A problem is the rows of a join in the form that the kernels take.
//
// A kernel knows no measures. It answers one question: can the dot product of two
// filter rows exceed a number, the need? A filter row is a row scaled to a norm of 1,
// so that the product is the cosine. Under Dot all rows are scaled alike, by the largest norm.
//
// A filter row has no negative weights either: see [signed]. So no sum can overflow a
// float32 or cancel, each rounding changes it by only a tiny fraction, and lowering
// the need by a small fraction, the margin, makes up for them all.
type problem struct {
	left, right *collection // the same in a self-join
	measure     Measure
	threshold   float64
	dims        int // filter rows have dimensions below this
	exactDims   int // and exact rows below this
	// margin is just below 1. The lowest cosine that can match is multiplied by it, so that
	// float32 rounding never drops a pair. Under Dot it also undoes the scaling of the rows.
	margin float64
}

// A collection is the left or the right rows.
type collection struct {
	exact    []Row     // for scoring; their dimensions may be renamed, but keep their order
	rows     []Row     // the filter rows before scaling: no negative weights, frequent dimensions first
	dense    denseRows // in place of both
	squares  []float64 // squared norms
	scales   []float64 // what a kernel multiplies each of rows by
	nonzeros int
	// prefixes counts the weights in all prefixes of all rows: 1 + 2 + 3 for a row of three.
	prefixes float64
}

func (s *collection) count() int { return len(s.squares) }

// tiny is the least weight that a kernel works with; smaller ones are raised to it.
const tiny = simd.Tiny

// roundings returns how many float32 roundings a bound over so many weights may go
// through: one for each product in its sum, and a generous number for the steps around that.
func roundings(weights int) float64 { return float64(weights + 64) }

func (p *problem) self() bool { return p.left == p.right }

func (p *problem) collections() []*collection {
	if p.self() {
		return []*collection{p.left}
	}
	return []*collection{p.left, p.right}
}

// need returns what a kernel's bound on a pair must exceed for the pair to be scored.
// It is just below the lowest cosine that can match the threshold.
func (p *problem) need(threshold float64) float32 {
	const unreachable = 2 // Under Dot a threshold may be of any size, but no product of filter rows is much above 1.
	if need := min(unreachable, p.measure.floor(threshold)*p.margin); need > tiny*tiny {
		return float32(need)
	}
	return 0
}

// noNeed is one that no pair exceeds.
var noNeed = float32(math.Inf(1))

// An extent is what one pass over some rows finds out about their sizes.
type extent struct {
	nonzeros, longest, dims int
	prefixes                float64
	largest                 float64 // squared norm
	negative                bool
}

func (s *extent) add(o extent) {
	s.nonzeros, s.prefixes = s.nonzeros+o.nonzeros, s.prefixes+o.prefixes
	s.longest, s.dims, s.largest = max(s.longest, o.longest), max(s.dims, o.dims), max(s.largest, o.largest)
	s.negative = s.negative || o.negative
}

// prepare checks the rows of one collection or two, and makes their filter rows.
func prepare(ctx context.Context, opts Options, collections [][]Row) (*problem, error) {
	p, threads := &problem{measure: opts.Measure, threshold: opts.Threshold}, opts.threads()
	var all extent
	err := p.collect(ctx, len(collections), func(i int) (*collection, error) {
		c := &collection{exact: collections[i], rows: collections[i], squares: make([]float64, len(collections[i]))}
		found, err := c.inspect(ctx, threads, opts.Measure)
		all.add(found)
		return c, err
	})
	if err != nil {
		return nil, err
	}
	p.scale(all.largest, all.longest)
	p.dims, p.exactDims = all.dims, all.dims
	const smallTable = 1 << 12 // dimensions whose tables cost less than renaming them would
	if all.dims > all.nonzeros+smallTable {
		p.compact()
	}
	if !opts.Ordered || all.negative {
		return p, p.rank(ctx, threads)
	}
	return p, nil
}

// collect sets the problem's one or two collections to those that inspect returns.
func (p *problem) collect(ctx context.Context, count int, inspect func(i int) (*collection, error)) (err error) {
	for i := range count {
		if p.right, err = inspect(i); err == nil && uint64(p.right.count()) > math.MaxUint32 {
			err = fault.BadInput(fmt.Errorf("rows number %d; join at most %d at a time", p.right.count(), uint32(math.MaxUint32)))
		}
		if err != nil && count > 1 && ctx.Err() == nil {
			return fmt.Errorf("%s %w", [...]string{"left", "right"}[i], err)
		} else if err != nil {
			return err
		}
		p.left = cmp.Or(p.left, p.right)
	}
	return nil
}

// scale sets the margin and the rows' scales, from the largest squared norm and the most weights that a bound adds up.
func (p *problem) scale(largest float64, longest int) {
	p.margin = math.Exp(-roundings(longest) * 0x1p-22) // Each costs at most 2^-24, so this is ample.
	largest = max(largest, minSquare)
	if p.measure == Dot {
		p.margin /= largest
	}
	for _, s := range p.collections() {
		s.scales = make([]float64, s.count())
		for i, square := range s.squares {
			if p.measure == Dot {
				square = largest
			}
			s.scales[i] = 1 / math.Sqrt(max(square, minSquare))
		}
	}
}

// inspect checks the rows and notes their squared norms.
func (s *collection) inspect(ctx context.Context, threads int, m Measure) (extent, error) {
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
				found.add(extent{nonzeros: n, prefixes: float64(n) * float64(n+1) / 2, longest: n, dims: int(row.Dims[n-1]) + 1, largest: square, negative: negative})
			}
		}
		extents[worker].add(found)
		return nil
	})
	for _, found := range extents[1:] {
		extents[0].add(found)
	}
	s.nonzeros, s.prefixes = extents[0].nonzeros, extents[0].prefixes
	return extents[0], err
}
