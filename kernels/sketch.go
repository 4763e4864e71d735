package kernels

import (
	"context"
	"math"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// A Sketch stands for a row in a few bytes, and bounds its dot products from above.
//
// Dimensions are dealt to the bytes, and each byte holds the norm of its weights,
// rounded up. If the first and third of four dimensions share a byte, and the other two
// another, (3, 1, 4, 0) becomes (5, 1) and (4, 0, 3, 2) becomes (5, 2). The sketches'
// product, 27, is at least the rows', 24, because within each byte the product of two
// norms is at least that of the weights (Cauchy-Schwarz).
//
// The bound is tightest when dimensions are numbered from the most frequent down.
type Sketch struct {
	// Bytes are numbers from 0 to 127.
	Bytes []byte
	// Scale is the norm that a byte of 1 stands for.
	Scale float64
}

// NewSketch sketches a row in size bytes, which must be a multiple of 16 from
// 16 to 2048.
func NewSketch(row Row, size int) Sketch {
	if size < simd.Step || size > simd.MaxBytes || size%simd.Step != 0 {
		panic("kernels: sketch size out of range")
	}
	norm := math.Sqrt(max(minSquare, Row{Weights: row.Weights}.Square()))
	squares := make([]float32, size)
	for k, d := range row.Dims {
		squares[simd.ByteOf(d, size)] += simd.Square(row.Weights[k] / norm)
	}
	s := Sketch{Bytes: make([]byte, size)}
	rounding := math.Exp(roundings(len(row.Dims)) * 0x1p-23) // just above 1, so that float32 never makes the bound too low
	s.Scale = float64(simd.Available()[0].Quantize(s.Bytes, squares)) * norm * rounding
	return s
}

// Bound returns a number that is never below the dot product of the two rows.
// The sketches must have the same size.
func (s Sketch) Bound(other Sketch) float64 {
	return float64(simd.Available()[0].Dot(s.Bytes, other.Bytes)) * s.Scale * other.Scale
}

// sketches holds the sketches of one collection's filter rows.
type sketches struct {
	simd.Sketches
	covered []uint32 // how many of each row's weights its sketch covers
	offsets []int32  // in place of that, if they are the signed sketches of dense rows
}

// sketch returns the sketches of the left and the right rows, over their first sketchDims dimensions.
func (j *join) sketch(ctx context.Context, sketchDims int) (left, right *sketches, err error) {
	bytesByDim := j.bytesByDim(sketchDims)
	for _, s := range j.collections() {
		n := len(s.rows)
		// A strip may start at any row, so rows of zeros follow the last one.
		out := &sketches{simd.Sketches{Size: j.sketchBytes, Bytes: make([]byte, (n+simd.StripRows)*j.sketchBytes), Scales: make([]float32, n)}, make([]uint32, n), nil}
		err := parallel.Ranges(ctx, j.threads, n, 512, func(worker, lo, hi int) error {
			squares := make([]float32, j.sketchBytes)
			for i := lo; i < hi; i++ {
				covered := addSquares(squares, bytesByDim, s.rows[i], s.scales[i])
				out.covered[i], out.Scales[i] = uint32(covered), j.engine.Quantize(out.Row(i), squares)
				j.scorers[worker].work.sketched += int64(covered)
			}
			return nil
		})
		if err != nil {
			return nil, nil, err
		}
		right = out
		if left == nil {
			left = out
		}
	}
	return left, right, nil
}

// bytesByDim returns the byte of each of the first so many dimensions.
func (j *join) bytesByDim(dims int) []uint16 {
	bytes := make([]uint16, min(dims, j.dims))
	for d := range bytes {
		bytes[d] = simd.ByteOf(uint32(d), j.sketchBytes)
	}
	return bytes
}

// addSquares adds the squares of a row's weights to their bytes. It stops at the
// first dimension that has none, and returns how many weights it added.
func addSquares(squares []float32, bytesByDim []uint16, row Row, scale float64) int {
	weights := row.Weights[:len(row.Dims)]
	for k, d := range row.Dims {
		if int(d) >= len(bytesByDim) {
			return k
		}
		squares[bytesByDim[d]] += simd.Square(weights[k] * scale)
	}
	return len(weights)
}
