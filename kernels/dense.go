package kernels

import (
	"context"
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// SelfJoinDense is [SelfJoin] for dense vectors of one length, such as embeddings. They are scored
// as float64, to the same bits as Rows with their values. They have one kernel, "dense", which "auto"
// takes, and no containment.
func SelfJoinDense[T float32 | float64](ctx context.Context, rows [][]T, opts Options, emit func([]Pair) error) (Stats, error) {
	return runDense(ctx, opts, emit, rows)
}

// JoinDense is [Join] for dense vectors, as [SelfJoinDense] takes them.
func JoinDense[T float32 | float64](ctx context.Context, left, right [][]T, opts Options, emit func([]Pair) error) (Stats, error) {
	return runDense(ctx, opts, emit, left, right)
}

func runDense[T float32 | float64](ctx context.Context, opts Options, emit func([]Pair) error, collections ...[][]T) (Stats, error) {
	wrong := fault.Problems{opts.Validate()}
	wrong.Check(opts.Measure != Containment, "measure containment counts terms, which dense vectors lack; use another, or Rows")
	wrong.Check(opts.Kernel == "" || opts.Kernel == autoKernel, "kernel %q is for sparse vectors; use auto, or Rows", opts.Kernel)
	if err := wrong.Err(); err != nil {
		return Stats{}, err
	}
	engine, _ := simd.Find(opts.SIMD)
	return runDenseOn(ctx, engine, opts, emit, collections)
}

func runDenseOn[T float32 | float64](ctx context.Context, engine *simd.Engine, opts Options, emit func([]Pair) error, collections [][][]T) (Stats, error) {
	p, err := prepareDense(ctx, opts, collections)
	if err != nil {
		return Stats{}, err
	}
	j := newJoin(p, engine, opts)
	j.kernel, j.sketchDims = denseKernel, 0
	if err := j.tuneDense(ctx); err != nil {
		return Stats{}, err
	}
	return j.run(ctx, emit)
}

// denseRows are those of a collection, of either type.
type denseRows interface {
	// pick writes some of a row's values to out, times scale.
	pick(out []float64, row int, dims []int, scale float64)
	// multiply sets the score of each pair to its rows' dot product.
	multiply(pairs []Pair, right denseRows)
	isZero(row int) bool
	subset(rows []int) denseRows
}

type matrix[T float32 | float64] [][]T

func (m matrix[T]) pick(out []float64, row int, dims []int, scale float64) {
	values, out := m[row], out[:len(dims)]
	for k, d := range dims {
		out[k] = float64(values[d]) * scale
	}
}

func (m matrix[T]) isZero(row int) bool {
	return !slices.ContainsFunc(m[row], func(value T) bool { return value != 0 })
}

func (m matrix[T]) subset(rows []int) denseRows {
	some := make(matrix[T], len(rows))
	for i, row := range rows {
		some[i] = m[row]
	}
	return some
}

// multiply sums four pairs side by side, since each addition to a sum must wait for the one before it.
func (m matrix[T]) multiply(pairs []Pair, right denseRows) {
	other := right.(matrix[T])
	for four := range slices.Chunk(pairs, 4) {
		var rows [8][]T
		for i := range 4 {
			p := four[min(i, len(four)-1)]
			rows[2*i], rows[2*i+1] = m[p.Left], other[p.Right]
		}
		dots := multiplyFour(&rows)
		for i := range four {
			four[i].Score = dots[i]
		}
	}
}

// multiplyFour returns the dot products of the first two rows, of the next two, and so on.
func multiplyFour[T float32 | float64](rows *[8][]T) [4]float64 {
	n := len(rows[0])
	a, b, c, d, e, f, g, h := rows[0], rows[1][:n], rows[2][:n], rows[3][:n], rows[4][:n], rows[5][:n], rows[6][:n], rows[7][:n]
	var ab, cd, ef, gh float64
	for k := range a {
		// The outer conversions forbid a fused multiply-add, which only some CPUs have.
		ab += float64(float64(a[k]) * float64(b[k]))
		cd += float64(float64(c[k]) * float64(d[k]))
		ef += float64(float64(e[k]) * float64(f[k]))
		gh += float64(float64(g[k]) * float64(h[k]))
	}
	return [...]float64{ab, cd, ef, gh}
}

// prepareDense is prepare for dense rows.
func prepareDense[T float32 | float64](ctx context.Context, opts Options, collections [][][]T) (*problem, error) {
	p, largest := &problem{measure: opts.Measure, threshold: opts.Threshold}, 0.0
	for _, rows := range slices.Backward(collections) {
		if len(rows) > 0 {
			p.dims = len(rows[0])
		}
	}
	err := p.collect(ctx, len(collections), func(i int) (*collection, error) {
		c, err := inspectDense(ctx, opts, collections[i], p.dims)
		for _, square := range c.squares {
			largest = max(largest, square)
		}
		return c, err
	})
	if err == nil {
		p.scale(largest, 0) // A signed sketch's product is a whole number, and no sum of floats.
	}
	return p, err
}

// inspectDense checks that the rows can be joined, and notes their squared norms.
func inspectDense[T float32 | float64](ctx context.Context, opts Options, rows matrix[T], length int) (*collection, error) {
	c := &collection{dense: rows, squares: make([]float64, len(rows))}
	if i := slices.IndexFunc(rows, func(row []T) bool { return len(row) != length }); i >= 0 {
		return c, fault.BadInput(fmt.Errorf("row %d: it has %d values where the first row has %d; give all one length", i, len(rows[i]), length))
	}
	const taskRows = 256
	return c, parallel.Ranges(ctx, opts.threads(), len(rows), taskRows, func(_, lo, hi int) error {
		pairs := make([]Pair, 0, taskRows)
		for i := lo; i < hi; i++ {
			pairs = append(pairs, Pair{Left: uint32(i), Right: uint32(i)})
		}
		rows.multiply(pairs, rows)
		for _, p := range pairs {
			c.squares[p.Left] = p.Score
			if err := checkSquare(p.Score, p.Score < minSquare && !rows.isZero(int(p.Left)), opts.Measure); err != nil {
				return fault.BadInput(fmt.Errorf("row %d: %w", p.Left, err))
			}
		}
		return nil
	})
}

// scanDense is the kernel for dense rows: a scan without an index, on the signed sketches of a [grid].
func (j *join) scanDense(ctx context.Context) error {
	var both [2]*sketches
	for i, c := range j.collections() {
		var err error
		if both[i], err = j.sketchDense(ctx, c); err != nil {
			return err
		}
		both[1] = both[i]
	}
	return j.sweep(ctx, both[0], both[1])
}

// scoreDense takes candidates. It scores them once there are enough to keep the CPU busy, or in scoreWaiting.
func (s *scorer) scoreDense(left uint32, rights []uint32) error {
	const enough = 16
	for _, right := range rights {
		s.waiting = append(s.waiting, Pair{Left: left, Right: right})
	}
	if len(s.waiting) < enough {
		return nil
	}
	return s.scoreWaiting()
}

func (s *scorer) scoreWaiting() error {
	if len(s.waiting) == 0 {
		return nil
	}
	s.left.dense.multiply(s.waiting, s.right.dense)
	for _, p := range s.waiting {
		s.decide(p.Left, p.Right, p.Score, s.self())
	}
	s.waiting = s.waiting[:0]
	return s.flush(batchPairs)
}
