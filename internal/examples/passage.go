package examples

import "github.com/allpairs/allpairs/internal/base/wire"

func init() { wire.Register(&Passage{}) }

// A Passage shows a row of an example pair in a report.
type Passage struct {
	Row  uint32
	Text string
	// Terms has the weights of the row's heaviest terms.
	Terms map[string]float64
}

// Code implements wire.Element.
func (p *Passage) Code(c *wire.Codec) { wire.JSON(c, p) }
