package rows

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.RegisterSide(&Copies{}) }

// Copies lists some copies. A copy is a row whose weights are identical to those of an
// earlier row of its collection. The earliest is their original, and only that is joined.
type Copies struct {
	List []Copy
	// Scores, under the measure dot, has that of each copy and its original. Under the others it is 1.
	Scores []float64
}

// Score returns the score of copy i and its original.
func (c *Copies) Score(i int) float64 {
	if len(c.Scores) == 0 {
		return 1
	}
	return c.Scores[i]
}

// Code implements wire.Element.
func (c *Copies) Code(codec *wire.Codec) {
	wire.Slice(codec, &c.List)
	wire.Slice(codec, &c.Scores)
}

func (c *Copies) String() string { return fmt.Sprintf("%d copies", len(c.List)) }

// A Copy names a copy and its original, by their numbers.
type Copy struct{ Original, Row uint32 }
