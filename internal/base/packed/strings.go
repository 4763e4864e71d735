// Package packed keeps many short lists end to end in one slice, with a second slice
// that says where each ends. That takes two allocations however many they are.
package packed

import "github.com/allpairs/allpairs/internal/base/wire"

// Strings is a list of byte strings in two allocations.
type Strings struct {
	Data []byte
	Ends []int
}

// Len returns the number of strings.
func (s *Strings) Len() int { return len(s.Ends) }

// At returns string i, without copying it.
func (s *Strings) At(i int) []byte {
	lo, hi := Span(s.Ends, i)
	return s.Data[lo:hi:hi]
}

// Slice returns the strings from lo up to hi, which must be more, without copying them.
func (s *Strings) Slice(lo, hi int) Strings {
	start, _ := Span(s.Ends, lo)
	out := Strings{Data: s.Data[start:s.Ends[hi-1]], Ends: make([]int, hi-lo)}
	for i, end := range s.Ends[lo:hi] {
		out.Ends[i] = end - start
	}
	return out
}

// Add appends a copy of text.
func (s *Strings) Add(text []byte) {
	s.Data = append(s.Data, text...)
	s.Ends = append(s.Ends, len(s.Data))
}

// Code implements wire.Element.
func (s *Strings) Code(c *wire.Codec) {
	wire.Slice(c, &s.Data)
	wire.Slice(c, &s.Ends)
}

// Span returns the bounds of item i in a list that stores where each item ends.
func Span(ends []int, i int) (lo, hi int) {
	if i > 0 {
		lo = ends[i-1]
	}
	return lo, ends[i]
}
