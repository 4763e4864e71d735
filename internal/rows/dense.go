package rows

import (
	"context"
	"encoding/binary"
	"runtime"
	"slices"
	"unsafe"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/kernels"
)

// A dense row has a value in every dimension. Its Packed has the usual head, with its length for the non-zeros and isWide
// as a flag, then its key if it has one, and then its values: as float32s unless one needs more. So identical
// rows have the same bytes, whatever type they were stored in. A job's Weighting says whether its rows are dense.
const isWide = 2

// inPlace says that this CPU computes with little-endian numbers at any address, so that a kernel needs no copy of them.
const inPlace = runtime.GOARCH == "amd64" || runtime.GOARCH == "arm64"

// AppendDense appends a dense row. Its key is 0 if it has none.
func AppendDense(out []byte, values packed.Numbers, key uint64) []byte {
	head := uint64(values.Len()) << flagBits
	if slices.ContainsFunc(values.Wide, func(value float64) bool { return float64(float32(value)) != value }) {
		return appendValues(appendHead(out, head|isWide, key), values.Wide)
	}
	for _, value := range values.Wide {
		values.Narrow = append(values.Narrow, float32(value))
	}
	return appendValues(appendHead(out, head, key), values.Narrow)
}

func appendValues[T float32 | float64](out []byte, values []T) []byte {
	if !inPlace {
		out, _ = binary.Append(out, binary.LittleEndian, values)
		return out
	}
	return append(out, unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))...)
}

// values returns those of a dense row, which must not be changed, or none if the bytes are not well formed.
func (p Packed) values() packed.Numbers {
	head, at := binary.Uvarint(p)
	if head&hasKey != 0 {
		at += 8
	}
	switch n := p.Nonzeros(); {
	case head&isWide != 0 && at+8*n == len(p):
		return packed.Numbers{Wide: valuesAt[float64](p[at:], n)}
	case head&isWide == 0 && at+4*n == len(p):
		return packed.Numbers{Narrow: valuesAt[float32](p[at:], n)}
	}
	return packed.Numbers{}
}

func valuesAt[T float32 | float64](data []byte, n int) []T {
	if inPlace {
		return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(data))), n)
	}
	values := make([]T, n)
	_, _ = binary.Decode(data, binary.LittleEndian, values)
	return values
}

// unpackAsSparse is Unpack for a dense row.
func (w *Weighting) unpackAsSparse(p Packed, room kernels.Row) (_ kernels.Row, ok bool) {
	values, row := p.values(), kernels.Row{Dims: room.Dims[:0], Weights: room.Weights[:0]}
	for d := range values.Len() {
		if value := values.At(d); value != 0 {
			row.Dims, row.Weights = append(row.Dims, uint32(d)), append(row.Weights, value)
		}
	}
	return row, values.Len() == w.Length
}

// unpackDense is UnpackRows for the dense kernel. The set shares the rows' bytes.
func (w *Weighting) unpackDense(numbers []uint32, all []Packed) (*Set, error) {
	set := &Set{Numbers: numbers, Rows: make([]kernels.Row, len(all)), Dense: make([]packed.Numbers, len(all))}
	for i, p := range all {
		if set.Dense[i] = p.values(); set.Dense[i].Len() != w.Length {
			return nil, ErrDamaged
		}
		if key := p.Key(); key != 0 {
			set.Keys = append(set.Keys, key)
		}
	}
	return set, nil
}

// denseDot returns the dot product of two rows, bit for bit as a kernel computes it.
func denseDot(x, y packed.Numbers) (sum float64) {
	for d := range x.Len() {
		sum += float64(x.At(d) * y.At(d))
	}
	return sum
}

// joinDense is Join for dense rows without keys. If any needs float64, all get that.
func joinDense(ctx context.Context, left, right *Set, opts kernels.Options, emit func([]kernels.Pair) error) (kernels.Stats, error) {
	wide := func(row packed.Numbers) bool { return len(row.Wide) > 0 }
	if !slices.ContainsFunc(left.Dense, wide) && (right == nil || !slices.ContainsFunc(right.Dense, wide)) {
		return joinAs(ctx, left, right, opts, emit, func(row packed.Numbers) []float32 { return row.Narrow })
	}
	return joinAs(ctx, left, right, opts, emit, func(row packed.Numbers) []float64 {
		row.Wide = slices.Grow(row.Wide, len(row.Narrow))
		for _, value := range row.Narrow {
			row.Wide = append(row.Wide, float64(value))
		}
		return row.Wide
	})
}

func joinAs[T float32 | float64](ctx context.Context, left, right *Set, opts kernels.Options, emit func([]kernels.Pair) error, values func(packed.Numbers) []T) (kernels.Stats, error) {
	matrix := func(set *Set) [][]T {
		all := make([][]T, len(set.Dense))
		for i, row := range set.Dense {
			all[i] = values(row)
		}
		return all
	}
	if right == nil {
		return kernels.SelfJoinDense(ctx, matrix(left), opts, emit)
	}
	return kernels.JoinDense(ctx, matrix(left), matrix(right), opts, emit)
}
