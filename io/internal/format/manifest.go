package format

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.Register(&Manifest{}) }

// A Manifest lists input files, in order, and says how to read them.
type Manifest struct {
	Files   []*File
	Options Options
}

// Code implements wire.Element.
func (m *Manifest) Code(c *wire.Codec) { wire.Gob(c, m) }

func (m *Manifest) String() string { return fmt.Sprintf("%d files", len(m.Files)) }

// Against reports whether there are two collections.
func (m *Manifest) Against() bool { return m.Files[len(m.Files)-1].Collection == 1 }
