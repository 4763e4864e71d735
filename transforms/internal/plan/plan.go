// Package plan holds what is known and decided about a job before its join
// starts. Package vectorize measures the [Shape] and the [Frequencies]. Package
// survey turns the shape into a [Draft], and that and a sample into the [Plan].
// Each is the only element of its collection, and reaches the other stages as a side input.
package plan

import (
	"fmt"
	"math"

	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.RegisterSide(&Shape{}, &Frequencies{}, &Draft{}, &Plan{}) }

// A Shape is the size of the data.
type Shape struct {
	// Job is a random number, by which a worker tells this search's side inputs from another's.
	Job uint64
	// LeftRows counts the left collection, and Rows both.
	LeftRows, Rows int
	// Nonzeros counts all weights, and Shared those in a dimension, which two or more rows have.
	Nonzeros, Shared int64
	Dims             int
	// Numeric says that the weights may be any numbers: the rows were vectors, or their fields are weighed.
	Numeric bool
	// Hashed says that the rows have the hashes of their terms in place of dimensions. Shared and Dims are then upper bounds.
	Hashed bool
	// Length, unless 0, is that of dense rows, and ValueBytes the size of their largest values. Dense says that the dense kernel joins them.
	Length, ValueBytes int
	Dense              bool
	// Keyed says that the rows have keys, and match only those with the same.
	Keyed bool
	// LabelBytes is the size of the ids and texts that the results may show.
	LabelBytes int64
	// Descent, if the job counts the frequencies for an index, is a hash of them.
	Descent uint64
}

// MeanLabelBytes returns the size of a row's label.
func (s *Shape) MeanLabelBytes() int64 { return s.LabelBytes / int64(max(1, s.Rows)) }

// PackedBytes returns about the size of all rows in their crates.
func (s *Shape) PackedBytes() int64 {
	const countBytes, hashBytes, numberBytes, keyBytes = 3, 8, 11, 8
	rowBytes := int64(16)
	if s.Keyed {
		rowBytes += keyBytes
	}
	if s.Hashed {
		return hashBytes*s.Shared + rowBytes*int64(s.Rows)
	}
	if s.Length > 0 {
		return int64(s.ValueBytes)*s.Shared + rowBytes*int64(s.Rows)
	}
	if s.Numeric {
		return numberBytes*s.Shared + rowBytes*int64(s.Rows)
	}
	return countBytes*s.Shared + rowBytes*int64(s.Rows)
}

// NonzeroBytes returns about the most that a join takes for each non-zero.
func (s *Shape) NonzeroBytes() int64 {
	switch {
	case s.Dense: // The value, a float32 of it if that had to be widened, and a byte of the sketch.
		return int64(2*s.ValueBytes - 4 + 1)
	case s.Numeric: // Vectors may have negative weights, for which the kernel copies them.
		return 30
	}
	return 16
}

// Code implements wire.Element.
func (s *Shape) Code(c *wire.Codec) { wire.Value(c, s) }

// Frequencies says how many rows have each dimension, by runs of dimensions that are equally frequent.
type Frequencies struct {
	// Run i ends before the dimension Ends[i], and each of its dimensions is in Rows[i] rows.
	Ends, Rows []uint32
	// Hashed rows have no dimensions. Common has the terms that several of a few such rows have, and CommonRows how many.
	Common     []uint64
	CommonRows []uint32
}

// Code implements wire.Element.
func (f *Frequencies) Code(c *wire.Codec) {
	wire.Slice(c, &f.Ends, &f.Rows, &f.CommonRows)
	wire.Slice(c, &f.Common)
}

func (f *Frequencies) String() string { return fmt.Sprintf("%d different frequencies", len(f.Rows)) }

// MaxRows leaves room in 32 bits for the sum of two rows' numbers.
const MaxRows = math.MaxInt32

// MaxBlocks and MaxColumns bound a mesh.
const MaxBlocks, MaxColumns = 1024, 1024

// CellsPerWorker lets a worker that gets quick cells make up for one that gets a slow one.
const CellsPerWorker = 3

// A Mesh cuts the rows into blocks and the dimensions into columns. A cell joins
// two blocks within one column.
type Mesh struct {
	// Blocks and Columns are the paper's Q and R.
	Blocks, Columns int
	// Against says that there are two collections, each cut into so many blocks.
	Against bool
	// Prefixes says that a column is one cell, which gets only the entries of its lists. The blocks then merely keep the rows.
	Prefixes bool
}

// Cells returns the number of cells. Within one collection, the cell of blocks
// i and j also stands for j and i.
func (m Mesh) Cells() int {
	if m.Prefixes {
		return m.Columns
	}
	if m.Against {
		return m.Blocks * m.Blocks * m.Columns
	}
	return m.Blocks * (m.Blocks + 1) / 2 * m.Columns
}

// Name returns the mesh as users write it: QxR.
func (m Mesh) Name() string {
	if m.Prefixes {
		m.Blocks = 1
	}
	return fmt.Sprintf("%dx%d", m.Blocks, m.Columns)
}

// A Draft is what must be decided before any row is weighed.
type Draft struct {
	Shape Shape
	Mesh  Mesh
	// SampleRate is the share of the rows that the survey needs.
	SampleRate float64
}

// Code implements wire.Element.
func (d *Draft) Code(c *wire.Codec) { wire.Value(c, d) }

// A Plan is everything that is settled when the join starts.
type Plan struct {
	Shape     Shape
	Mesh      Mesh
	Threshold float64
	// Top is the score at which a report's histogram ends.
	Top float64
	// To prune by prefixes: the size of an entry's sketch, and under the measure dot the largest squared norm.
	SketchBytes int
	Largest     float64
	// These are those of edges.Layout, once the saved rows have been recalled.
	SavedRows  int64
	InputStart int
}

// Code implements wire.Element.
func (p *Plan) Code(c *wire.Codec) { wire.Value(c, p) }
