package kernels

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

// compact renames the dimensions in use to 0, 1, 2 and so on, keeping their
// order, so that no table grows with the mere size of a dimension's number.
func (p *problem) compact() {
	names := map[uint32]uint32{}
	for _, s := range p.collections() {
		for _, row := range s.exact {
			for _, d := range row.Dims {
				names[d] = 0
			}
		}
	}
	for name, d := range slices.Sorted(maps.Keys(names)) {
		names[d] = uint32(name)
	}
	for _, s := range p.collections() {
		dims := make([]uint32, 0, s.nonzeros)
		s.exact = slices.Clone(s.exact)
		for i, row := range s.exact {
			for _, d := range row.Dims {
				dims = append(dims, names[d])
			}
			s.exact[i].Dims = dims[len(dims)-len(row.Dims):]
		}
		s.rows = s.exact
	}
	p.dims, p.exactDims = len(names), len(names)
}

// signed gives a dimension's positive and negative weights a dimension each, where
// they count by their magnitudes. The row (3, -4) becomes (3, 0, 0, 4), and (1, 2)
// becomes (1, 0, 2, 0). Weights of one sign still meet, and those of opposite signs no
// longer do. So a dot product only loses its negative products: here it is 3, a bound on the true -5.
func signed(dim uint32, weight float64) int {
	return 2*int(dim) + int(math.Float64bits(weight)>>63)
}

// rank makes filter rows for input that cannot serve as it is: it gives them signed
// dimensions, numbered from the most frequent down, as both kernels expect.
func (p *problem) rank(ctx context.Context, threads int) error {
	ranks := make([]uint32, 2*p.exactDims) // first the frequencies
	for _, s := range p.collections() {
		for _, row := range s.exact {
			for k, d := range row.Dims {
				ranks[signed(d, row.Weights[k])]++
			}
		}
	}
	var order []int
	for d, frequency := range ranks {
		if frequency > 0 {
			order = append(order, d)
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(ranks[b], ranks[a]), a-b) })
	for rank, d := range order {
		ranks[d] = uint32(rank)
	}
	p.dims = len(order)

	for _, s := range p.collections() {
		s.rows = make([]Row, len(s.exact))
		dims, weights := make([]uint32, s.nonzeros), make([]float64, s.nonzeros)
		for i, row := range s.exact {
			n := len(row.Dims)
			s.rows[i] = Row{Dims: dims[:n], Weights: weights[:n]}
			dims, weights = dims[n:], weights[n:]
		}
		err := parallel.Ranges(ctx, threads, len(s.rows), 256, func(_, lo, hi int) error {
			var keys []uint64 // rank, then position
			for i := lo; i < hi; i++ {
				from, to := s.exact[i], s.rows[i]
				keys = keys[:0]
				for k, d := range from.Dims {
					keys = append(keys, uint64(ranks[signed(d, from.Weights[k])])<<32|uint64(k))
				}
				slices.Sort(keys)
				for k, key := range keys {
					to.Dims[k], to.Weights[k] = uint32(key>>32), math.Abs(from.Weights[uint32(key)])
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
