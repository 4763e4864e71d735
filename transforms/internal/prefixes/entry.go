package prefixes

import (
	"encoding/binary"
	"math"

	"github.com/allpairs/allpairs/internal/base/simd"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// entries is some entries end to end.
type entries []byte

func (e *entries) Code(c *wire.Codec) { wire.Slice(c, (*[]byte)(e)) }

// An entry is a simd.Entry with its list and its sketch. These are where its fields start.
type entry []byte

const (
	listAt    = 4 * iota // the list's name, or a number beyond them all for a patch of a long list
	addressAt            // the row
	rarerAt
	normAt
	scaleAt
	sketchAt
)

func (e entry) number(at int) uint32        { return binary.LittleEndian.Uint32(e[at:]) }
func (e entry) float(at int) float32        { return math.Float32frombits(e.number(at)) }
func (e entry) set(at int, value uint32)    { binary.LittleEndian.PutUint32(e[at:], value) }
func (e entry) setFloat(at int, to float32) { e.set(at, math.Float32bits(to)) }

// leastSquare stands in for a squared norm that is too small to divide by.
const leastSquare = 1e-150

// need returns what the product of two scaled rows must exceed for them to match. Rows are scaled
// to a norm of 1, or under the measure dot all alike, by the largest norm.
func need(measure kernels.Measure, pl *plan.Plan) float32 {
	const margin = 1 - 0x1p-16 // for the few float32 roundings that come after an entry is made
	const unreachable = 2
	floor := rows.Floor(measure, pl.Threshold) * margin
	if measure == kernels.Dot {
		floor = min(unreachable, floor/max(leastSquare, pl.Largest))
	}
	if floor <= simd.Tiny*simd.Tiny {
		return 0
	}
	return float32(floor)
}

// listNames returns how many names lists can have. A list is named by its dimension. But each key has lists of
// its own, whose names are shifted by the key. Two keys seldom share a name, and then their rows are told apart when they are scored.
func listNames(pl *plan.Plan) uint32 {
	if pl.Shape.Keyed {
		return max(1<<31, uint32(pl.Shape.Dims))
	}
	return uint32(pl.Shape.Dims)
}

// An entryMaker makes the entries of rows. It is not safe for concurrent use.
type entryMaker struct {
	engine *simd.Engine
	need   float64
	names  uint64
	// largest is the squared norm by which all rows are scaled, or 0 for each its own.
	largest        float64
	entry          entry
	squares, spare []float32
}

func newEntryMaker(opts kernels.Options, pl *plan.Plan) (*entryMaker, error) {
	engine, err := simd.Find(opts.SIMD)
	m := &entryMaker{
		engine: engine, need: float64(need(opts.Measure, pl)), names: uint64(listNames(pl)), entry: make(entry, sketchAt+pl.SketchBytes),
		squares: make([]float32, pl.SketchBytes), spare: make([]float32, pl.SketchBytes),
	}
	if opts.Measure == kernels.Dot {
		m.largest = pl.Largest
	}
	return m, err
}

// each passes on the entries of a row's prefix, each under its list's name. It is valid only during the call.
//
// A list deals with the pairs that share nothing rarer than its dimension. So an entry's sketch leaves
// the row's rarer weights out. Those are the heavy ones, which would make the bound far looser.
func (m *entryMaker) each(row kernels.Row, key uint64, address uint32, each func(name uint32, e entry)) {
	scale := 1 / math.Sqrt(max(leastSquare, m.largest, row.Square()))
	// Each float32 sum in a sketch may round down, by at most 2^-24 for each weight.
	rounding, size := float32(math.Exp(float64(len(row.Dims))*0x1p-23)), len(m.squares)
	clear(m.squares)
	m.entry.set(addressAt, address)
	square := 0.0
	for k, dim := range row.Dims {
		weight, at := row.Weights[k]*scale, int(simd.ByteOf(dim, size))
		if weight < 0 { // Weights of opposite signs only lower a product, so they need not meet.
			at = (at + size/2) % size
		}
		m.squares[at] += simd.Square(weight)
		if square += weight*weight + simd.Tiny*simd.Tiny; square <= m.need*m.need {
			continue
		}
		rarer := uint32(0)
		if k+1 < len(row.Dims) {
			rarer = row.Dims[k+1]
		}
		copy(m.spare, m.squares)
		m.entry.setFloat(scaleAt, m.engine.QuantizeForAny(m.entry[sketchAt:], m.spare)*rounding)
		m.entry.setFloat(normAt, float32(math.Sqrt(square)))
		m.entry.set(rarerAt, rarer)
		name := dim
		if key != 0 {
			name = uint32((uint64(dim) + key>>1) % m.names)
		}
		m.entry.set(listAt, name)
		each(name, m.entry)
	}
}
