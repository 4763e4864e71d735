package rows

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.Register(&Copies{}) }

// Copies lists rows that are identical to an earlier row of their collection.
// Such a class of rows is joined once, under the number of its first row.
type Copies struct {
	List []Copy
}

// Code implements wire.Element.
func (c *Copies) Code(codec *wire.Codec) { wire.Slice(codec, &c.List) }

func (c *Copies) String() string { return fmt.Sprintf("%d copies", len(c.List)) }

// A Copy is one row of a class other than its first.
type Copy struct {
	Original, Row uint32
	// Score is that of any two rows of the class: 1, except under the measure dot.
	Score float64
}
