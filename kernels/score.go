package kernels

import (
	"math"
	"math/bits"

	"github.com/allpairs/allpairs/internal/base/radix"
)

// batchPairs is the size of the batches that a join emits: one megabyte.
const batchPairs = 1 << 16

// A scorer gives one thread's candidates their exact scores. It alone decides
// which pairs match.
type scorer struct {
	*join
	send  func([]Pair) error // nil in a trial, which only counts the work
	dense []float64          // the left row's weights by dimension, otherwise 0
	dots  []float64
	pairs []Pair
	work  work

	queued, spare []uint64 // left<<32 | right
	rights        []uint32
	waiting       []Pair   // candidates among dense rows
	touched       uint64   // keeps the loads of touch from being optimised away
	_             [64]byte // keeps two threads' counters off one cache line
}

// score scores a left row against some right rows. Mirror says that the kernel visits
// each pair of a self-join only once, so that a match counts for both of its rows.
func (s *scorer) score(left uint32, rights []uint32, mirror bool) error {
	if len(rights) == 0 {
		return nil
	}
	s.work.candidates += int64(len(rights))
	if s.send == nil {
		for i := 0; i < len(rights) && s.grid == nil; i++ {
			s.work.products += int64(len(s.right.exact[rights[i]].Dims))
		}
		return nil
	}
	if s.grid != nil {
		return s.scoreDense(left, rights)
	}
	for i, dot := range s.multiply(left, rights) {
		s.decide(left, rights[i], dot, mirror)
	}
	return s.flush(batchPairs)
}

// multiply returns the dot products of a left row with some right rows. They are valid until the next call.
func (s *scorer) multiply(left uint32, rights []uint32) []float64 {
	if s.dense == nil {
		s.dense = make([]float64, s.exactDims)
	}
	for _, right := range rights {
		s.touch(&s.right.exact[right])
		s.touched += math.Float64bits(s.right.squares[right])
	}
	x, dense := s.left.exact[left], s.dense
	for k, d := range x.Dims {
		dense[d] = x.Weights[k]
	}
	s.dots = resize(s.dots, len(rights))
	gather(s.dots, dense, s.right.exact, rights)
	for _, d := range x.Dims {
		dense[d] = 0
	}
	return s.dots
}

// touch brings the start of a row into the cache. Rows lie scattered, and in a short loop of these the CPU waits for many at once.
func (s *scorer) touch(r *Row) {
	if n := len(r.Dims); n > 0 {
		s.touched += uint64(r.Dims[0]+r.Dims[n/2]) + math.Float64bits(r.Weights[0]) + math.Float64bits(r.Weights[n/3])
	}
}

// decide keeps a pair with this dot product if it matches.
func (s *scorer) decide(left, right uint32, dot float64, mirror bool) {
	score, match := s.measure.Score(dot, s.left.squares[left], s.right.squares[right], s.threshold)
	switch {
	case !match:
	case s.best != nil:
		s.best.offer(Pair{left, right, score})
		if mirror {
			s.best.offer(Pair{right, left, score})
		}
	case mirror && right < left:
		s.pairs = append(s.pairs, Pair{right, left, score})
	default:
		s.pairs = append(s.pairs, Pair{left, right, score})
	}
}

// gather computes the dot products of one row with the chosen rows. The one row is
// spread out in dense, by dimension, so each weight of the others needs only a look-up.
// The products equal Row.Dot to the bit, since the extra products are all zero.
//
// Each addition to a sum must wait for the one before it, which would leave the CPU
// half idle. So two rows are summed side by side, and when one ends the next takes its place.
func gather(dots, dense []float64, rows []Row, chosen []uint32) {
	x, at, sum := rows[chosen[0]], 0, 0.0
	for i := 1; i < len(chosen); i++ {
		y := rows[chosen[i]]
		n := min(len(x.Dims), len(y.Dims))
		xSum, ySum := gatherTwo(dense, x.Dims[:n], x.Weights, y.Dims, y.Weights, sum)
		if n == len(x.Dims) {
			dots[at], x, at, sum = xSum, y, i, ySum
		} else {
			dots[i], sum = ySum, xSum
		}
		x.Dims, x.Weights = x.Dims[n:], x.Weights[n:]
	}
	weights := x.Weights[:len(x.Dims)]
	for k, d := range x.Dims {
		sum += float64(dense[d] * weights[k])
	}
	dots[at] = sum
}

// gatherTwo goes on with the sum of x and starts that of y, over len(xDims) weights of each.
//
//go:noinline
func gatherTwo(dense []float64, xDims []uint32, xWeights []float64, yDims []uint32, yWeights []float64, xSum float64) (_, ySum float64) {
	xWeights, yDims, yWeights = xWeights[:len(xDims)], yDims[:len(xDims)], yWeights[:len(xDims)]
	for k, d := range xDims {
		xSum += float64(dense[d] * xWeights[k])
		ySum += float64(dense[yDims[k]] * yWeights[k])
	}
	return xSum, ySum
}

// flush sends the pairs found so far, if there are at least so many.
func (s *scorer) flush(least int) error {
	if len(s.pairs) < least {
		return nil
	}
	batch := s.pairs
	s.pairs = nil
	if least > 1 {
		s.pairs = make([]Pair, 0, batchPairs+batchPairs/16)
	}
	return s.send(batch)
}

// queue takes a candidate from a kernel that finds them in no useful order.
// Scoring many at once lets those of one left row share the cost of loading it.
func (s *scorer) queue(left, right uint32) error {
	if s.self() && right < left {
		left, right = right, left
	}
	s.queued = append(s.queued, uint64(left)<<32|uint64(right))
	if len(s.queued) < 4*batchPairs {
		return nil
	}
	return s.drain()
}

// drain scores the queued candidates.
func (s *scorer) drain() error {
	s.queued, s.spare = radix.Sort(s.queued, s.spare, 32, bits.Len(uint(len(s.left.rows))))
	for rest := s.queued; len(rest) > 0; rest = rest[len(s.rights):] {
		left := rest[0] >> 32
		s.rights = s.rights[:0]
		for _, pair := range rest {
			if pair>>32 != left {
				break
			}
			s.rights = append(s.rights, uint32(pair))
		}
		if err := s.score(uint32(left), s.rights, s.self()); err != nil {
			return err
		}
	}
	s.queued = s.queued[:0]
	return nil
}

// resize returns a slice of length n with any content, reusing s if it can.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+n/8)
	}
	return s[:n]
}
