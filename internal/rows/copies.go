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
}

// Code implements wire.Element.
func (c *Copies) Code(codec *wire.Codec) { wire.Slice(codec, &c.List) }

func (c *Copies) String() string { return fmt.Sprintf("%d copies", len(c.List)) }

// A Copy names a copy and its original, by their numbers.
type Copy struct {
	Original, Row uint32
	// Score is that of the two: 1, except under the measure dot.
	Score float64
}
