package columns

import (
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&binFn{})
	wire.RegisterSide(&Binning{})
}

// A Binning gives the columns of the most frequent dimensions. The others, whose loads are slight, take turns.
type Binning struct {
	columns []uint16
	// Loads has each column's, for the statistics.
	Loads []float64
}

// maxBinned keeps a Binning small, whatever the vocabulary.
const maxBinned = 1 << 20

// Code implements wire.Element.
func (b *Binning) Code(c *wire.Codec) {
	wire.Slice(c, &b.columns)
	wire.Slice(c, &b.Loads)
}

func (b *Binning) String() string { return fmt.Sprintf("the columns of %d dimensions", len(b.columns)) }

// binFn deals the dimensions to columns, the most frequent first. A dimension
// that n rows have costs an inverted index n(n+1)/2 products, and a column's load is
// the sum of those. The paper's "first fit" gives each dimension to the column
// with the least load so far, and "cyclic" to the columns in turn.
type binFn struct {
	Columns int
	Binning string
}

func (fn *binFn) ProcessElement(f *plan.Frequencies) *Binning {
	b, loads, dim := &Binning{}, make([]float64, fn.Columns), 0
	for run, n := range f.Rows {
		for ; dim < int(f.Ends[run]); dim++ {
			column := dim % fn.Columns
			if fn.Binning != Cyclic && fn.Columns > 1 && dim < maxBinned {
				column = slices.Index(loads, slices.Min(loads))
				b.columns = append(b.columns, uint16(column))
			}
			loads[column] += float64(n) * float64(n+1) / 2
		}
	}
	b.Loads = loads
	return b
}
