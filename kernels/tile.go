package kernels

import (
	"math"
	"unsafe"

	"github.com/allpairs/allpairs/kernels/internal/simd"
)

// maxTile is the most rows in a tile, and a power of two.
const maxTile = 1 << 12

// tileSums holds one query's partial dot products with the rows of a tile. The
// padding keeps the sums of a strip's queries in different cache sets.
type tileSums [maxTile + 16]float32

// A tile is a run of right rows, ready to be scanned: a panel of their sketches,
// and an inverted index of the dimensions that the sketches leave out.
type tile struct {
	lo, hi int
	panel  simd.Panel
	// List d is postings[starts[d-head]:starts[d-head+1]], in row order.
	sketchDims uint32
	starts     []uint32
	postings   []posting
}

// A posting is a weight whose lowest bits are replaced with the row's number in
// the tile. The weight is first rounded up by more than those bits can take away.
type posting float32

func newPosting(row int, weight float64) posting {
	bits := math.Float32bits(float32(weight + tiny))
	return posting(math.Float32frombits((bits | (maxTile - 1)) + 1 + uint32(row)))
}

// row reads the bits from memory, which is quicker than moving them out of a float register.
func (p *posting) row() uint32 { return *(*uint32)(unsafe.Pointer(p)) % maxTile }

// build fills the tile with the right rows in [lo, hi), reusing its memory.
func (t *tile) build(j *join, sk *sketches, lo, hi int) {
	t.lo, t.hi, t.sketchDims = lo, hi, uint32(min(j.sketchDims, j.dims))
	t.panel.Reset(hi-lo, sk.size)
	t.starts = resize(t.starts, j.dims-int(t.sketchDims)+2)
	clear(t.starts)
	starts, sketchDims := t.starts, t.sketchDims
	for i := lo; i < hi; i++ {
		t.panel.Set(i-lo, sk.row(i), sk.scales[i])
		for _, d := range j.right.rows[i].Dims[sk.covered[i]:] {
			starts[d-sketchDims+2]++
		}
	}
	total := uint32(0)
	for d, count := range starts {
		total += count
		starts[d] = total
	}
	t.postings = resize(t.postings, int(total))
	postings := t.postings
	for i := lo; i < hi; i++ {
		row, scale := j.right.rows[i], j.right.scales[i]
		weights := row.Weights[sk.covered[i]:]
		for k, d := range row.Dims[sk.covered[i]:] {
			at := &starts[d-sketchDims+1]
			postings[*at] = newPosting(i-lo, weights[k]*scale)
			*at++
		}
	}
}

// accumulate adds factor times a query's products with the tile's first rows
// to sums, and returns the number of products.
func (t *tile) accumulate(sums *tileSums, dims []uint32, weights []float64, scale, factor float64, rows uint32) (products int) {
	weights = weights[:len(dims)]
	for k, d := range dims {
		list := t.postings[t.starts[d-t.sketchDims]:t.starts[d-t.sketchDims+1]]
		if len(list) > 0 {
			products += sums.add(list, float32((weights[k]*scale+tiny)*factor), rows)
		}
	}
	return products
}

// add is a function of its own so that its loop has all the registers.
//
//go:noinline
func (sums *tileSums) add(list []posting, weight float32, rows uint32) int {
	for i := range list {
		row := list[i].row()
		if row >= rows {
			return i
		}
		sums[row] += weight * float32(list[i])
	}
	return len(list)
}
