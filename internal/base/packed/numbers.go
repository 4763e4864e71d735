package packed

import "github.com/allpairs/allpairs/internal/base/wire"

// Numbers is a list of numbers that takes four bytes for each, for as long as all are exactly float32s.
type Numbers struct {
	// At most one of the two is not empty.
	Narrow []float32
	Wide   []float64
}

// Len returns how many there are.
func (n *Numbers) Len() int { return len(n.Narrow) + len(n.Wide) }

// Bytes returns their size.
func (n *Numbers) Bytes() int { return 4*len(n.Narrow) + 8*len(n.Wide) }

// At returns number i.
func (n *Numbers) At(i int) float64 {
	if len(n.Wide) > 0 {
		return n.Wide[i]
	}
	return float64(n.Narrow[i])
}

// Slice returns those from lo up to hi, without copying them.
func (n *Numbers) Slice(lo, hi int) Numbers {
	if len(n.Wide) > 0 {
		return Numbers{Wide: n.Wide[lo:hi]}
	}
	return Numbers{Narrow: n.Narrow[lo:hi]}
}

// FirstNotFinite returns the index of the first number that is infinite or NaN, or -1.
func (n *Numbers) FirstNotFinite() int { return max(firstNotFinite(n.Narrow), firstNotFinite(n.Wide)) }

func firstNotFinite[T float32 | float64](values []T) int {
	for i, value := range values {
		if value*0 != 0 {
			return i
		}
	}
	return -1
}

// Reset empties the list, and keeps its memory.
func (n *Numbers) Reset() { n.Narrow, n.Wide = n.Narrow[:0], n.Wide[:0] }

// Add appends a number.
func (n *Numbers) Add(value float64) {
	if len(n.Wide) == 0 && float64(float32(value)) == value {
		n.Narrow = append(n.Narrow, float32(value))
		return
	}
	n.widen()
	n.Wide = append(n.Wide, value)
}

// AddAll appends some.
func (n *Numbers) AddAll(more Numbers) {
	switch {
	case len(n.Wide)+len(more.Wide) == 0:
		n.Narrow = append(n.Narrow, more.Narrow...)
	case len(n.Wide) > 0 && len(more.Wide) > 0:
		n.Wide = append(n.Wide, more.Wide...)
	default:
		for i := range more.Len() {
			n.Add(more.At(i))
		}
	}
}

func (n *Numbers) widen() {
	if len(n.Wide) == 0 && cap(n.Wide) == 0 {
		n.Wide = make([]float64, 0, cap(n.Narrow)/2)
	}
	for _, value := range n.Narrow {
		n.Wide = append(n.Wide, float64(value))
	}
	n.Narrow = n.Narrow[:0]
}

// Code implements wire.Element.
func (n *Numbers) Code(c *wire.Codec) {
	wire.Slice(c, &n.Narrow)
	wire.Slice(c, &n.Wide)
}
