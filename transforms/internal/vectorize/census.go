package vectorize

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { wire.RegisterSide(&census{}) }

// A census is what a batch of rows cannot know by itself, apart from the
// vocabulary: how many rows there are, and how many come before it.
type census struct {
	plan.Shape
	places []records.Place // of all batches, in order
	starts []uint32        // the number of each one's first row

	// tooCommon is how many of the vocabulary's first terms MaxDF drops.
	tooCommon int
	// keepSingles says that MinDF and MaxDF keep a term that only one row has.
	keepSingles bool
}

// takeCensus numbers the rows of all batches.
func takeCensus(batches []batchSize) *census {
	slices.SortFunc(batches, func(a, b batchSize) int { return a.Place.Compare(b.Place) })
	c := &census{Shape: plan.Shape{Job: rand.Uint64()}}
	for _, b := range batches {
		c.places, c.starts = append(c.places, b.Place), append(c.starts, uint32(c.Rows))
		c.Rows, c.Nonzeros = c.Rows+b.Rows, c.Nonzeros+int64(b.Nonzeros)
		if b.Place.Collection == 0 {
			c.LeftRows = c.Rows
		}
	}
	return c
}

func (c *census) Code(codec *wire.Codec) {
	c.Shape.Code(codec)
	wire.Slice(codec, &c.places)
	wire.Slice(codec, &c.starts)
	wire.Value(codec, &c.tooCommon)
	wire.Value(codec, &c.keepSingles)
}

func (c *census) String() string { return fmt.Sprintf("the census of %d rows", c.Rows) }

// start returns the number of a batch's first row.
func (c *census) start(place records.Place) uint32 {
	at, _ := slices.BinarySearchFunc(c.places, place, records.Place.Compare)
	return c.starts[at]
}

// describe names a row as the user counts them.
func (c *census) describe(row uint32) string {
	if int(row) < c.LeftRows {
		return fmt.Sprintf("row %d of the input", row+1)
	}
	return fmt.Sprintf("row %d of --against", int(row)-c.LeftRows+1)
}
