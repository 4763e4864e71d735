package index

import "github.com/allpairs/allpairs/internal/base/packed"

// A Label is what the results may say about a saved row.
type Label struct {
	// Follows says that the row is in the group of another.
	Follows bool
	// Text is empty unless the description says WithText. Fields has those that it lists as Saved, as packed.Values.
	ID, Text, Fields []byte
}

// Labels is a frame of those that is being written.
type Labels []byte

// NewLabels starts one. If its rows go by their numbers alone, prefix is what makes those unique among several files.
func NewLabels(prefix string) Labels { return packed.AppendValue(nil, []byte(prefix)) }

// Add appends a row's.
func (l *Labels) Add(label Label) {
	follows := byte(0)
	if label.Follows {
		follows = 1
	}
	*l = packed.AppendValue(packed.AppendValue(packed.AppendValue(append(*l, follows), label.ID), label.Text), label.Fields)
}

// EachLabel passes on those of a frame whose rows have so many saved fields. They share the memory of data.
func EachLabel(data []byte, h Heading, fields int, each func(prefix []byte, l Label)) error {
	c := &cursor{data: data}
	prefix := c.value()
	for range h.Count {
		follows := c.uvarint()
		l := Label{follows == 1, c.value(), c.value(), c.value()}
		values := cursor{data: l.Fields}
		for i := 0; i < fields && !values.bad; i++ {
			values.value()
		}
		if c.require(follows <= 1 && values.end() == nil); c.bad {
			break
		}
		each(prefix, l)
	}
	return c.end()
}
