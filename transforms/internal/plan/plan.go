// Package plan holds what is known and decided about a job before its join
// starts. Package vectorize measures the [Shape] and the [Frequencies]. Package
// survey turns the shape into a [Draft], and that and a sample into the [Plan].
// Each but the frequencies is the only element of its collection, and reaches
// the other stages as a side input.
package plan

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.RegisterSide(&Shape{}, &Frequencies{}, &Draft{}, &Plan{}) }

// A Shape is the size of the data.
type Shape struct {
	// Job is a random number, by which a worker tells this search's side inputs from another's.
	Job uint64
	// LeftRows counts the left collection, and Rows both.
	LeftRows, Rows int
	Nonzeros       int64
}

// Code implements wire.Element.
func (s *Shape) Code(c *wire.Codec) { wire.Value(c, s) }

// Frequencies says how many rows have each dimension of a range.
type Frequencies struct {
	// Start is the range's first dimension.
	Start int
	Rows  []uint32
}

// Code implements wire.Element.
func (f *Frequencies) Code(c *wire.Codec) {
	wire.Value(c, &f.Start)
	wire.Slice(c, &f.Rows)
}

func (f *Frequencies) String() string {
	return fmt.Sprintf("frequencies of %d dimensions from %d", len(f.Rows), f.Start)
}

// MaxBlocks and MaxColumns bound a mesh.
const MaxBlocks, MaxColumns = 1024, 1024

// A Mesh cuts the rows into blocks and the dimensions into columns. A cell joins
// two blocks within one column.
type Mesh struct {
	// Blocks and Columns are the paper's Q and R.
	Blocks, Columns int
	// Against says that there are two collections, each cut into so many blocks.
	Against bool
}

// Cells returns the number of cells. Within one collection, the cell of blocks
// i and j also stands for j and i.
func (m Mesh) Cells() int {
	if m.Against {
		return m.Blocks * m.Blocks * m.Columns
	}
	return m.Blocks * (m.Blocks + 1) / 2 * m.Columns
}

// Name returns the mesh as users write it: QxR.
func (m Mesh) Name() string { return fmt.Sprintf("%dx%d", m.Blocks, m.Columns) }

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
}

// Code implements wire.Element.
func (p *Plan) Code(c *wire.Codec) { wire.Value(c, p) }
