package index

import (
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.RegisterSide(&Frame{}) }

// A Kind says what a frame holds.
type Kind uint32

// The kinds, in the order in which a file has them.
const (
	SheafFrame Kind = iota + 1
	LabelsFrame
	VocabularyFrame
	DescriptionFrame
)

// A Heading is what the table of contents says of a frame. It is stored just so.
type Heading struct {
	Kind Kind
	// Count is the number of rows, or for the vocabulary that of terms.
	Count, Nonzeros uint32
	Checksum        uint32
	Size            int64
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A Payload is a frame's bytes. They are in two slices, so that the terms of hashed rows need no copy.
type Payload struct{ Head, Tail []byte }

// Code implements wire.Element.
func (c *Payload) Code(codec *wire.Codec) { wire.Slice(codec, &c.Head, &c.Tail) }

// Bytes returns them in one slice, which must not be changed.
func (c *Payload) Bytes() []byte {
	if len(c.Tail) == 0 {
		return c.Head
	}
	return slices.Concat(c.Head, c.Tail)
}

// A Frame is one that a job has made, and that waits to be written or matched.
type Frame struct {
	Heading
	// Order places it among those of its kind. It is the number of its first row, or the hash of its first term.
	Order uint64
	// Frames of one Kind and Piece are written by one worker. No other frame is between them.
	Piece   int
	Payload *spill.Box[Payload]
}

// Hold completes a frame with its payload.
func (f Frame) Hold(spool *spill.Spool, c Payload) (_ *Frame, err error) {
	f.Size, f.Checksum = int64(len(c.Head)+len(c.Tail)), crc32.Update(crc32.Checksum(c.Head, castagnoli), castagnoli, c.Tail)
	f.Payload, err = spill.Hold(spool, &c)
	return &f, err
}

// Code implements wire.Element.
func (f *Frame) Code(c *wire.Codec) {
	wire.Value(c, &f.Heading)
	wire.Value(c, &f.Order)
	wire.Value(c, &f.Piece)
	wire.Optional(c, &f.Payload)
}

func (f *Frame) String() string { return fmt.Sprintf("a frame of %d bytes", f.Size) }
