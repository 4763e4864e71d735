package kernels

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

// overlaps is the kernel for Containment. A short row inside a long one has a cosine
// near 0, so the other kernels could rule nothing out.
//
// Each row is the query of the pairs in which it is the smaller. If it has 10 terms and the
// threshold is 0.8, a match lacks at most 2 of them, and so has one of its 3 rarest. An index
// of all the targets' terms gives those rows, and counts how many terms they share.
func (j *join) overlaps(ctx context.Context) error {
	sides := j.collections()
	for i, queries := range sides {
		index, counters := newSizeIndex(sides[len(sides)-1-i], j.dims), make([]counter, j.threads)
		const taskRows = 64
		err := parallel.Ranges(ctx, j.threads, len(queries.rows), taskRows, func(worker, lo, hi int) error {
			c := &counters[worker]
			if c.scorer == nil {
				*c = counter{scorer: j.scorers[worker], index: index, queries: queries, flipped: i == 1, counts: make([]int32, len(index.order))}
			}
			for query := lo; query < hi; query++ {
				c.match(uint32(query))
				if err := c.flush(batchPairs); err != nil {
					return err
				}
			}
			j.progress(float64(hi-lo) / float64(len(queries.rows)*len(sides)))
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// A sizeIndex lists the targets that have each dimension, by their ranks. The largest has rank 0.
type sizeIndex struct {
	*collection
	order  []uint32 // by rank: the row
	starts []int
	ranks  []uint32
}

func newSizeIndex(targets *collection, dims int) *sizeIndex {
	x := &sizeIndex{targets, make([]uint32, len(targets.rows)), make([]int, dims+2), make([]uint32, targets.nonzeros)}
	for i, row := range targets.rows {
		x.order[i] = uint32(i)
		for _, d := range row.Dims {
			x.starts[d+2]++ // After the sums below, list d starts at starts[d+1]. Filling it moves that on to its end.
		}
	}
	slices.SortFunc(x.order, func(a, b uint32) int { return cmp.Or(cmp.Compare(x.squares[b], x.squares[a]), cmp.Compare(a, b)) })
	for d := 1; d < len(x.starts); d++ {
		x.starts[d] += x.starts[d-1]
	}
	for rank, i := range x.order {
		for _, d := range targets.rows[i].Dims {
			x.ranks[x.starts[d+1]] = uint32(rank)
			x.starts[d+1]++
		}
	}
	return x
}

// list returns the ranks below end that have a dimension.
func (x *sizeIndex) list(dim, end uint32) []uint32 {
	all := x.ranks[x.starts[dim]:x.starts[dim+1]]
	n, _ := slices.BinarySearch(all, end)
	return all[:n]
}

// A counter is one thread's state in the overlaps kernel.
type counter struct {
	*scorer
	index   *sizeIndex
	queries *collection
	// flipped says that the queries are the right rows.
	flipped bool
	// counts has, by rank, how many of the query's terms a target is known to have. It is 0 but for those in met.
	counts []int32
	met    []uint32
	_      [64]byte // keeps two threads off one cache line
}

// larger returns how many targets count as larger than a query. Of two equal rows exactly one does.
func (c *counter) larger(query uint32) uint32 {
	size := c.queries.squares[query]
	return uint32(sort.Search(len(c.index.order), func(rank int) bool {
		target := c.index.order[rank]
		if other := c.index.squares[target]; other != size {
			return other < size
		}
		return c.flipped || c.self() && target >= query
	}))
}

func (c *counter) match(query uint32) {
	// rest has the dimensions that are not yet counted, the rarest last.
	rest, end, counts, met := c.queries.rows[query].Dims, c.larger(query), c.counts, c.met[:0]
	least := max(1, int(math.Ceil(Containment.floor(c.threshold)*c.queries.squares[query]*(1-1e-12))))
	for ; len(rest) >= least; rest = rest[:len(rest)-1] {
		for _, rank := range c.index.list(rest[len(rest)-1], end) {
			if counts[rank]++; counts[rank] == 1 {
				met = append(met, rank)
			}
		}
	}
	// Each further list rules out most of the targets that are left, at far less cost for each than a search of its row.
	const stepsPerSearch, shrink = 32, 4
	for steps := stepsPerSearch * len(met); len(rest) > 0; rest, steps = rest[:len(rest)-1], steps/shrink {
		list := c.index.list(rest[len(rest)-1], end)
		if len(list) >= steps {
			break
		}
		for _, rank := range list {
			counts[rank] += min(1, counts[rank])
		}
	}
	for _, rank := range met {
		most, target := int(counts[rank])+len(rest), c.index.order[rank]
		if counts[rank] = 0; most >= least {
			c.finish(query, target, rest, most, least)
		}
	}
	c.met = met
}

// upTo returns the dimensions that are not above one. It goes back from the end in growing steps, since most often few are.
func upTo(dims []uint32, dim uint32) []uint32 {
	step := 1
	for ; step <= len(dims) && dims[len(dims)-step] > dim; step *= 2 {
		dims = dims[:len(dims)-step]
	}
	from := max(0, len(dims)-step+1)
	return dims[:from+sort.Search(len(dims)-from, func(i int) bool { return dims[from+i] > dim })]
}

// finish looks for the rest of a query's dimensions in a target, which shares at most so many terms and needs least.
func (c *counter) finish(query, target uint32, rest []uint32, most, least int) {
	for k, dims := len(rest)-1, c.index.rows[target].Dims; k >= 0; k-- {
		last := len(dims) - 1
		if last >= 0 && dims[last] > rest[k] {
			dims = upTo(dims, rest[k])
			last = len(dims) - 1
		}
		if last >= 0 && dims[last] == rest[k] {
			dims = dims[:last]
		} else if most--; most < least {
			return
		}
	}
	if c.work.candidates++; c.flipped {
		query, target = target, query
	}
	c.decide(query, target, float64(most), c.self())
}
