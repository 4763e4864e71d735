package kernels

import (
	"math"
	"unsafe"

	"github.com/allpairs/allpairs/internal/base/simd"
)

// maxTile is the most rows in a tile, and a power of two.
const maxTile = simd.MaxPanelRows

// tileSums holds one query's sums from the index, one for each row of a tile. If its size were
// a power of two, those of a strip's queries would compete for the same places in the cache, so it has 16 more.
type tileSums [maxTile + 16]float32

// A tile is some consecutive targets, ready to be scanned: a panel of their sketches,
// and an inverted index of the dimensions that the sketches leave out.
type tile struct {
	lo, hi int
	panel  simd.Panel
	// The list of dimension d is postings[starts[d-sketchDims]:starts[d-sketchDims+1]], in row order.
	sketchDims uint32
	starts     []uint32
	postings   []posting
}

// A posting is a row of a tile and its weight, in four bytes rather than eight. The
// row's number in the tile takes the place of the weight's lowest 12 bits. The weight is
// only needed for a bound, so it is first rounded up, and those bits can only add to it.
type posting float32

func newPosting(row int, weight float64) posting {
	bits := math.Float32bits(float32(weight + tiny))
	return posting(math.Float32frombits((bits | (maxTile - 1)) + 1 + uint32(row)))
}

// row returns the posting's row. It reads the bits from memory, which is quicker than moving them out of a float register.
func (p *posting) row() uint32 { return *(*uint32)(unsafe.Pointer(p)) % maxTile }

// build fills the tile with the targets in [lo, hi), reusing its memory. It counts
// the length of each list in one pass, and fills the lists in a second.
func (t *tile) build(j *join, sk *sketches, lo, hi int) {
	t.lo, t.hi, t.sketchDims = lo, hi, uint32(min(j.sketchDims, j.dims))
	t.panel.Reset(hi-lo, sk.Size)
	t.starts = resize(t.starts, j.dims-int(t.sketchDims)+2)
	clear(t.starts)
	starts, sketchDims := t.starts, t.sketchDims
	for i := lo; i < hi; i++ {
		t.panel.Set(i-lo, sk.Row(i), sk.Scales[i])
		for _, d := range j.right.rows[i].Dims[sk.covered[i]:] {
			starts[d-sketchDims+2]++ // After the sums below, list i starts at starts[i+1]. Filling moves that on to its end.
		}
	}
	total := uint32(0)
	for d, count := range starts {
		total += count
		starts[d] = total
	}
	t.postings = resize(t.postings, int(total)+1) // Even the last list's start can be read.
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

// buildDense is build for dense rows, which have no index.
func (t *tile) buildDense(j *join, sk *sketches, lo, hi int) {
	t.lo, t.hi = lo, hi
	t.panel.ResetSigned(hi-lo, sk.Size)
	for i := lo; i < hi; i++ {
		j.engine.SetSigned(&t.panel, i-lo, sk.Row(i), sk.Scales[i], sk.offsets[i])
	}
}

// accumulate adds factor times a query's products with the tile's first rows
// to sums, and returns the number of products.
func (t *tile) accumulate(sums *tileSums, dims []uint32, weights []float64, scale, factor float64, rows uint32) (products int) {
	weights = weights[:len(dims)]
	// The lists lie scattered, and in so short a loop the CPU waits for many at once.
	touched := uint32(0)
	for _, d := range dims {
		touched += t.postings[t.starts[d-t.sketchDims]].row()
	}
	sums[maxTile] = float32(touched) // a place that no row has
	for k, d := range dims {
		list := t.postings[t.starts[d-t.sketchDims]:t.starts[d-t.sketchDims+1]]
		if len(list) > 0 {
			products += sums.add(list, float32((weights[k]*scale+tiny)*factor), rows)
		}
	}
	return products
}

// add adds weight times each posting to its row's sum, for the first so many rows, and
// returns how many it added. It is not inlined, so that its loop has all the registers.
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
