package rows

import (
	"fmt"
	"math"
	"math/bits"
	"sync"

	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.RegisterSide(&Weighting{}) }

// MaxCount is the highest count that a [Crate] stores as such.
const MaxCount = 63

// A Weighting is what it takes to turn the counts in a job's crates back into weights.
// It is small: dimensions are numbered by frequency, so long runs of them share an IDF.
type Weighting struct {
	// Hashed says that the rows are hashed, and so need none of the rest.
	Hashed bool
	// Length, unless 0, is that of dense rows, which need none either. Dense says that the dense kernel joins them. Any other gets them as sparse rows.
	Length int
	Dense  bool

	// values has what each count stands for, before the IDF.
	values [MaxCount + 1]float64
	// Run i has the dimensions below ends[i] that no earlier run has.
	ends []uint32
	idfs []float64

	// Most weights are in the first dimensions, whose IDFs are in head. The run of any
	// other is at or just after runs[dim>>shift].
	indexed sync.Once
	head    []float64
	runs    []uint32
	shift   int
}

// NewWeighting takes the end and the IDF of each run of dimensions. With sublinear, a count stands for 1 + ln(count).
func NewWeighting(ends []uint32, idfs []float64, sublinear bool) *Weighting {
	w := &Weighting{ends: ends, idfs: idfs}
	for count := 1; count <= MaxCount; count++ {
		w.values[count] = float64(count)
		if sublinear {
			w.values[count] = 1 + math.Log(float64(count))
		}
	}
	return w
}

// Code implements wire.Element.
func (w *Weighting) Code(c *wire.Codec) {
	wire.Value(c, &w.Hashed, &w.Dense)
	wire.Value(c, &w.Length)
	wire.Value(c, &w.values)
	wire.Slice(c, &w.ends)
	wire.Slice(c, &w.idfs)
}

func (w *Weighting) String() string { return fmt.Sprintf("the IDFs of %d dimensions", w.Dims()) }

// Nonzeros returns how many weights a row has.
func (w *Weighting) Nonzeros(p Packed) int {
	if w.Hashed {
		return p.Terms()
	}
	return p.Nonzeros()
}

// Dims returns the number of dimensions.
func (w *Weighting) Dims() int {
	if len(w.ends) == 0 {
		return 0
	}
	return int(w.ends[len(w.ends)-1])
}

// tableBits keeps head and runs within a core's cache.
const tableBits = 16

func (w *Weighting) index() {
	w.shift = max(0, bits.Len(uint(w.Dims()))-tableBits)
	for run, end := range w.ends {
		for len(w.head) < min(int(end), 1<<tableBits) {
			w.head = append(w.head, w.idfs[run])
		}
		for len(w.runs)<<w.shift < int(end) {
			w.runs = append(w.runs, uint32(run))
		}
	}
}

// rareIDF returns the IDF of any dimension, or 0 if there is no such dimension.
func (w *Weighting) rareIDF(dim uint32) float64 {
	if int(dim) >= w.Dims() {
		return 0
	}
	run := w.runs[dim>>w.shift]
	for w.ends[run] <= dim {
		run++
	}
	return w.idfs[run]
}
