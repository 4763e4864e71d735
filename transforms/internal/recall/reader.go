package recall

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/vectorize"
)

// A weighingReader turns sheaves into rows in the dimensions of a portion. It is one thread's.
type weighingReader struct {
	*vectorize.Restorer
	portion *weighedPortion

	// For each of the sheaf's terms: its dimension, and 1 if it has one or else 0.
	dims   []uint32
	shared []float64
	// row is the current one, in no order.
	row         kernels.Row
	keys, spare []uint64
	sums        sums
	_           [64]byte // keeps two threads' readers off one cache line
}

func (p *weighedPortion) newReader() reader {
	return (&weighingReader{Restorer: vectorize.NewRestorer(&p.settings.Vectors, p.settings.Cells.Kernel.Measure), portion: p}).read
}

func (r *weighingReader) read(data []byte, h index.Heading, first uint32, skip packed.Bitmap) (*rows.Set, error) {
	if err := r.Load(data, h); err != nil {
		return nil, err
	}
	sheaf, set := &r.Sheaf, &rows.Set{}
	r.dims, r.shared = r.dims[:0], r.shared[:0]
	for _, term := range sheaf.Terms {
		dim := r.portion.dim(term)
		r.dims, r.shared = append(r.dims, dim), append(r.shared, float64(min(1, noDim-dim)))
	}
	for i := range sheaf.Rows {
		if skip != nil && skip.Has(first+uint32(i)) {
			continue
		}
		if err := r.add(set, i); err != nil {
			return nil, fmt.Errorf("a row %w", err)
		}
		if len(set.Rows) == len(set.Numbers) {
			continue
		}
		if set.Numbers = append(set.Numbers, first+uint32(i)); len(sheaf.Keys) > 0 {
			set.Keys = append(set.Keys, sheaf.Keys[i])
		}
	}
	return set, nil
}

// add adds row i to a set's Rows, unless it can match nothing.
func (r *weighingReader) add(set *rows.Set, i int) (err error) {
	r.row = kernels.Row{Dims: r.row.Dims[:0], Weights: r.row.Weights[:0]}
	unit := false
	switch {
	case r.Sheaf.Dense.Len() > 0:
		values, err := r.Dense(i)
		set.Rows, set.Dense = append(set.Rows, kernels.Row{}), append(set.Dense, values)
		return err
	case r.Sheaf.Hashed:
		r.takeHashed(r.Hashed(i))
	default:
		unit, err = r.takeCounted(i)
	}
	if sieve := r.portion.sieve; len(r.row.Dims) > 0 && (sieve == nil || sieve.passes(r.row, unit, &r.sums)) {
		set.Rows = append(set.Rows, r.sorted(unit))
	}
	return err
}

func (r *weighingReader) takeHashed(terms rows.Packed) {
	p := r.portion
	if p.sieve != nil && !p.present.mayShare(terms, p.sieve.leastShared(float64(terms.Terms()))) {
		return
	}
	for k := range terms.Terms() {
		if dim := p.dim(terms.Term(k)); dim != noDim {
			r.row.Dims, r.row.Weights = append(r.row.Dims, dim), append(r.row.Weights, 1)
		}
	}
	r.row.Rest = float64(terms.Terms() - len(r.row.Dims))
}

func (r *weighingReader) takeCounted(i int) (unit bool, err error) {
	nonzeros, weights, unit, err := r.Counted(i)
	if sieve := r.portion.sieve; sieve != nil { // Most rows end here, so this loop has no branch.
		square, shared, weights := 0.0, 0.0, weights[:len(nonzeros)]
		for k, nonzero := range nonzeros {
			square, shared = square+weights[k]*weights[k], shared+weights[k]*weights[k]*r.shared[nonzero.Term]
		}
		if !sieve.sharesEnough(shared, square, unit) {
			return false, err
		}
	}
	row := r.row
	for k, nonzero := range nonzeros {
		if dim := r.dims[nonzero.Term]; dim != noDim {
			row.Dims, row.Weights = append(row.Dims, dim), append(row.Weights, weights[k])
		} else {
			row.Rest += float64(weights[k] * weights[k])
		}
	}
	r.row = row
	return unit, err
}

// sorted returns the current row as a kernel takes it. It is scaled only now, so that identical rows get the same bits.
func (r *weighingReader) sorted(unit bool) kernels.Row {
	const longRow = 256 // From here on a radix sort is quicker.
	r.keys = r.keys[:0]
	for k, dim := range r.row.Dims {
		r.keys = append(r.keys, uint64(dim)<<32|uint64(k))
	}
	if len(r.keys) < longRow {
		slices.Sort(r.keys)
	} else {
		r.keys, r.spare = radix.Sort(r.keys, r.spare, 32, bits.Len(uint(r.portion.dims.Used)))
	}
	row := kernels.Row{Dims: make([]uint32, len(r.keys)), Weights: make([]float64, len(r.keys)), Rest: r.row.Rest}
	for k, key := range r.keys {
		row.Dims[k], row.Weights[k] = uint32(key>>32), r.row.Weights[uint32(key)]
	}
	if unit {
		square := row.Square()
		scale := 1 / math.Sqrt(square)
		for k := range row.Weights {
			row.Weights[k] *= scale
		}
		row.Rest /= square
	}
	return row
}
