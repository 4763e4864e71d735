package kernels

import (
	"context"
	"math"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

// A prefixIndex lists each row under only its rarest dimensions, its prefix. Those
// have short lists, so few pairs meet. The prefix is as long as it must be for the
// norm of the other weights to be at most the need.
//
// Take a need of 0.7, and a row with the weights 0.36, 0.48 and 0.8 from its most
// frequent dimension to its rarest. The first two have the norm 0.6, and no row has a
// norm above 1, so a row that shares only those two reaches at most 0.6. It is enough to list the
// third. The same holds for the other row of a pair, so two rows that match are
// both listed under the rarest dimension that they share.
type prefixIndex[E any] struct {
	starts  []int
	entries []E
}

func (x *prefixIndex[E]) list(dim int) []E { return x.entries[x.starts[dim]:x.starts[dim+1]] }

// An entryMaker makes the entry of a row's weight. It also gets the row's next rarer dimension or
// else 0, and the norm of this weight and all more frequent ones.
type entryMaker[E any] func(row, rarer uint32, weight, norm float64) E

// buildIndexes returns those of the left and the right rows. At a need of 0 they list every weight.
func buildIndexes[E any](ctx context.Context, j *join, need float32, entry entryMaker[E]) (indexes [2]*prefixIndex[E], err error) {
	for i, s := range j.collections() {
		if indexes[i], err = buildIndex(ctx, j, s, need, entry); err != nil {
			break
		}
		indexes[1] = indexes[i]
	}
	return indexes, err
}

// buildIndex passes over the rows twice: to find their prefixes and the lengths of
// the lists, and then to fill those.
func buildIndex[E any](ctx context.Context, j *join, s *collection, need float32, entry entryMaker[E]) (*prefixIndex[E], error) {
	// Each thread takes a range of the rows, and has its own cursor in every list, so that none needs a lock.
	ranges := min(j.threads, 1+s.nonzeros/(j.dims+1))
	size := max(1, (len(s.rows)+ranges-1)/ranges)
	cursors := make([]int, ranges*j.dims)
	type cut struct {
		at     int     // the first listed weight
		square float64 // of the weights before it
	}
	cuts := make([]cut, len(s.rows))
	err := parallel.Ranges(ctx, j.threads, len(s.rows), size, func(_, lo, hi int) error {
		counts, limit := cursors[lo/size*j.dims:], float64(need)*float64(need)
		for i := lo; i < hi; i++ {
			row, scale, c := s.rows[i], s.scales[i], cut{}
			for _, w := range row.Weights {
				next := c.square + w*scale*w*scale + tiny*tiny
				if next > limit {
					break
				}
				c = cut{c.at + 1, next}
			}
			cuts[i] = c
			for _, d := range row.Dims[c.at:] {
				counts[d]++
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	x := &prefixIndex[E]{starts: make([]int, j.dims+1)}
	total := 0
	for d := range j.dims {
		for at := d; at < len(cursors); at += j.dims {
			cursors[at], total = total, total+cursors[at]
		}
		x.starts[d+1] = total
	}
	x.entries = make([]E, total)
	return x, parallel.Ranges(ctx, j.threads, len(s.rows), size, func(_, lo, hi int) error {
		cursors := cursors[lo/size*j.dims:]
		for i := lo; i < hi; i++ {
			row, scale, square := s.rows[i], s.scales[i], cuts[i].square
			for k := cuts[i].at; k < len(row.Dims); k++ {
				w := row.Weights[k] * scale
				square += w*w + tiny*tiny
				rarer := uint32(0)
				if k+1 < len(row.Dims) {
					rarer = row.Dims[k+1]
				}
				x.entries[cursors[row.Dims[k]]] = entry(uint32(i), rarer, w, math.Sqrt(square))
				cursors[row.Dims[k]]++
			}
		}
		return nil
	})
}
