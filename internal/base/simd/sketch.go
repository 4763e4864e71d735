package simd

import "math"

// Sketches holds the sketches of some rows, end to end.
type Sketches struct {
	// Size is the bytes of each.
	Size   int
	Bytes  []byte
	Scales []float32
}

// Row returns the bytes of a row's sketch.
func (s *Sketches) Row(i int) []byte { return s.Bytes[i*s.Size:][:s.Size] }

// ByteOf returns the byte of a dimension. Two rows gain a false product whenever they
// have different dimensions of one byte, which is likeliest for frequent ones. So a
// quarter of the bytes serve one such dimension each, and all others are dealt to the remaining bytes in turn.
func ByteOf(dim uint32, size int) uint16 {
	own := uint32(size / 4)
	if dim < uint32(size) {
		return uint16(dim)
	}
	return uint16(own + (dim-own)%(uint32(size)-own))
}

// Tiny is the least weight in a sketch. Its square still fits in a float32, so a shared dimension never gives a product of 0.
const Tiny = 1e-15

// Square returns what a weight adds to the square of its byte.
func Square(weight float64) float32 { return float32(weight*weight + Tiny*Tiny) }

// Quantize writes the square roots of squares to dst as numbers from 0 to 127,
// rounded up, and returns the scale that turns them back: dst[i]*scale is at
// least the root of squares[i], up to float32 rounding. Only 0 becomes 0. It
// clears squares, whose length must be a multiple of Step.
func (e *Engine) Quantize(dst []byte, squares []float32) (scale float32) {
	return e.quantizeFor(e.narrow, dst, squares)
}

// QuantizeForAny is Quantize for a sketch that another machine's engine may multiply.
func (e *Engine) QuantizeForAny(dst []byte, squares []float32) (scale float32) {
	return e.quantizeFor(true, dst, squares)
}

func (e *Engine) quantizeFor(narrow bool, dst []byte, squares []float32) (scale float32) {
	largest, sum := e.measure(squares)
	if largest == 0 {
		clear(dst[:len(squares)])
		return 1
	}
	factor := 126.9 / math.Sqrt(float64(largest))
	if narrow {
		// Rounding up adds less than 1 to each byte, so less than sqrt(len) to the norm.
		factor = min(factor, (255.9-math.Sqrt(float64(len(squares))))/math.Sqrt(float64(sum)))
	}
	e.quantize(dst[:len(squares)], squares, float32(factor))
	return float32(1 / factor)
}

// Dot returns the dot product of two sketches of the same length, from any engine.
func (e *Engine) Dot(a, b []byte) uint32 {
	if len(a) == 0 {
		return 0
	}
	return e.dot(a, b[:len(a)])
}

func measureGo(squares []float32) (largest, sum float32) {
	for _, s := range squares {
		if s > largest {
			largest = s
		}
		sum += s
	}
	return largest, sum
}

func quantizeGo(dst []byte, squares []float32, factor float32) {
	for i, s := range squares {
		dst[i] = byte(math.Ceil(math.Sqrt(float64(s)) * float64(factor)))
	}
	clear(squares)
}

func dotGo(a, b []byte) uint32 {
	var sum uint32
	for i, x := range a {
		sum += uint32(x) * uint32(b[i])
	}
	return sum
}
