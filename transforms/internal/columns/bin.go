package columns

import (
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&binFn{})
	wire.RegisterSide(&Binning{})
}

// A Binning gives the column of each dimension of a range.
type Binning struct {
	start   int
	columns []uint16
}

// Code implements wire.Element.
func (b *Binning) Code(c *wire.Codec) {
	wire.Value(c, &b.start)
	wire.Slice(c, &b.columns)
}

func (b *Binning) String() string {
	return fmt.Sprintf("columns of %d dimensions from %d", len(b.columns), b.start)
}

// readBinning returns the column of every dimension.
func readBinning(next func(**Binning) bool) []uint16 {
	var columns []uint16
	for _, b := range wire.Sorted(next, func(b *Binning) int { return b.start }) {
		columns = append(columns, b.columns...)
	}
	return columns
}

// binFn deals the dimensions to columns, the most frequent first. A dimension
// that n rows have costs an inverted index n(n+1)/2 products, and a column's load is
// the sum of those. The paper's "first fit" gives each dimension to the column
// with the least load so far, and "cyclic" to the columns in turn.
type binFn struct {
	Columns int
	Binning string
}

func (fn *binFn) ProcessElement(_ []byte, next func(**plan.Frequencies) bool, emit func(*Binning), emitTally func(*stats.Tally)) {
	loads := make([]float64, fn.Columns)
	for _, f := range wire.Sorted(next, func(f *plan.Frequencies) int { return f.Start }) {
		b := &Binning{f.Start, make([]uint16, len(f.Rows))}
		for i, n := range f.Rows {
			column := (f.Start + i) % fn.Columns
			if fn.Binning != Cyclic && fn.Columns > 1 {
				column = slices.Index(loads, slices.Min(loads))
			}
			b.columns[i] = uint16(column)
			loads[column] += float64(n) * float64(n+1) / 2
		}
		if fn.Columns > 1 { // One column has all dimensions, so only its load is of interest.
			emit(b)
		}
	}
	emitTally(&stats.Tally{ColumnLoad: loads})
}
