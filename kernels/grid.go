package kernels

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// A grid turns dense rows into signed sketches, whose products bound their cosines from above.
//
// Let u and v be two rows scaled to a norm of 1, so that their cosine is 1 - |u-v|²/2. A sketch takes three steps:
//
//  1. It subtracts the centre. That changes no distance, and spreads a narrow cone of rows over all levels.
//  2. It keeps only its first dimensions, counts them in steps, and shrinks and clips them to what the engine can hold. Call that z.
//     Neither leaving out, shrinking nor clipping can make a distance longer, so |u-v| ≥ step·|z(u)-z(v)|.
//  3. It rounds z to whole levels q, which leaves an error e = z - q.
//
// Write a = q(u)-q(v) and b = e(u)-e(v). For any give between 0 and 1, 2a·b ≥ -give·|a|² - |b|²/give, since
// the difference is a square. Also |b|² ≤ 2|e(u)|² + 2|e(v)|². So
//
//	|z(u)-z(v)|² = |a+b|² ≥ (1-give)·(|a|² - |b|²/give) ≥ (1-give)·(|a|² - 2(|e(u)|²+|e(v)|²)/give)
//
// With unit = step²·(1-give) and |a|² = |q(u)|² + |q(v)|² - 2q(u)·q(v), that makes
//
//	cosine ≤ unit·(q(u)·q(v) + offset(u) + offset(v))   where   offset = 1/(2·unit) - |q|²/2 + |e|²/give
//
// Offsets are rounded up and then raised by 1, which adds at least 2·unit ≥ 2^-26: far more than float64 loses here
// or in a score. The sum is a whole number and exact, and the need's margin covers the few float32 steps after it.
//
// The proof holds for any centre, dimensions and step. A sample chooses those, and so affects only the speed.
type grid struct {
	// dims has the rows' dimensions, from that with the widest spread down. Centre and spreads are in this order.
	dims   []int
	centre []float64
	// spreads has the mean square of each, around the centre.
	spreads []float64
	// step is the distance between two levels.
	step float64
}

// With these limits on the step and the give, 1/unit is at most 2^27. A product with its offsets then fits in an int32.
const (
	leastStep           = 0x1p-13
	leastGive, mostGive = 0x1p-10, 0.5
	// No product of a sketch of zeros and another passes with the offset never, and all exceed a cosine of 1 with always.
	never, always = -1 << 29, 1 << 29
)

// fitGrid chooses a grid that suits the rows of a sample.
func fitGrid(sample *problem, engine *simd.Engine) *grid {
	n := sample.dims
	g := &grid{dims: make([]int, n), centre: make([]float64, n), spreads: make([]float64, n)}
	for d := range g.dims {
		g.dims[d] = d
	}
	u, count := make([]float64, n), 0.0
	eachRow := func(do func()) {
		for _, c := range sample.collections() {
			for i, square := range c.squares {
				if square >= minSquare {
					c.dense.pick(u, i, g.dims, 1/math.Sqrt(square))
					do()
				}
			}
		}
	}
	sums, squares := make([]float64, n), make([]float64, n)
	eachRow(func() {
		count++
		for d, value := range u {
			sums[d], squares[d] = sums[d]+value, squares[d]+value*value
		}
	})
	mean := func(d int) float64 { return sums[d] / max(1, count) }
	spread := func(d int) float64 { return max(0, squares[d]/max(1, count)-mean(d)*mean(d)) }
	slices.SortStableFunc(g.dims, func(a, b int) int { return cmp.Compare(spread(b), spread(a)) })
	for k, d := range g.dims {
		g.centre[k], g.spreads[k] = mean(d), spread(d)
	}
	// Clipping a value loosens the bound only for its own row, and a coarse step for all. So one row in ten may be clipped.
	steps := []float64{0}
	eachRow(func() {
		g.recentre(u, 1)
		steps = append(steps, engine.LeastStep(u))
	})
	slices.Sort(steps)
	g.step = max(leastStep, steps[len(steps)*9/10])
	return g
}

// recentre subtracts the centre from a row's first dimensions, and scales them.
func (g *grid) recentre(u []float64, scale float64) {
	for k, centre := range g.centre[:len(u)] {
		u[k] = (u[k] - centre) * scale
	}
}

// give returns the one that makes the bound tightest for the pairs that matter: those near the need, unless that is further than rows usually are from the centre.
func (g *grid) give(dims int, need float64) float64 {
	const roundingSquare = 1.0 / 12 // the mean square of a rounding error
	spread := 0.0
	for _, s := range g.spreads[:dims] {
		spread += s
	}
	distance := math.Sqrt(max(g.step*g.step, min(spread, 2*(1-need))))
	return min(mostGive, max(leastGive, 2*g.step*math.Sqrt(float64(dims)*roundingSquare)/distance))
}

// sketchDense returns the signed sketches of a collection. Their scales turn a product into the cosine, or under Dot into the filter rows' product.
func (j *join) sketchDense(ctx context.Context, c *collection) (*sketches, error) {
	g, engine, n := j.grid, j.engine, c.count()
	dims, need := g.dims[:min(j.sketchBytes, len(g.dims))], float64(j.need(j.threshold))
	if j.measure == Dot {
		need = 0 // Each pair needs another cosine.
	}
	give := g.give(len(dims), need)
	unit := g.step * g.step * (1 - give)
	// A strip may start at any row, so some more follow the last one.
	bytes := slices.Repeat([]byte{engine.SignedByte(0)}, (n+simd.StripRows)*j.sketchBytes)
	out := &sketches{Sketches: simd.Sketches{Size: j.sketchBytes, Bytes: bytes, Scales: make([]float32, n)}, offsets: make([]int32, n)}
	return out, parallel.Ranges(ctx, j.threads, n, 512, func(_, lo, hi int) error {
		u := make([]float64, len(dims))
		for i := lo; i < hi; i++ {
			norm := math.Sqrt(max(minSquare, c.squares[i]))
			out.Scales[i] = float32(math.Sqrt(unit) * max(tiny, norm*c.scales[i]))
			if c.squares[i] < minSquare { // It has no direction, or one that float64 cannot tell.
				if out.offsets[i] = always; c.dense.isZero(i) {
					out.offsets[i] = never
				}
				continue
			}
			c.dense.pick(u, i, dims, 1/norm)
			g.recentre(u, 1/g.step)
			engine.Shrink(u)
			levels, errors := round(out.Row(i), u, engine)
			out.offsets[i] = int32(math.Ceil(1/(2*unit)-levels/2+errors/give)) + 1
		}
		return nil
	})
}

// round writes the levels q of a row u that is counted in steps, and returns |q|² and |e|².
func round(sketch []byte, u []float64, engine *simd.Engine) (levels, errors float64) {
	const wholeOnly = 3 << 51 // A float64 of this size has no fraction, so adding it rounds.
	top, zero := float64(engine.Levels), engine.SignedByte(0)
	sketch = sketch[:len(u)]
	for k, z := range u {
		if math.Abs(z) > top {
			z = math.Copysign(top, z)
		}
		shifted := float64(z + wholeOnly)
		q := shifted - wholeOnly
		sketch[k], levels, errors = zero+byte(math.Float64bits(shifted)), levels+q*q, errors+(z-q)*(z-q)
	}
	return levels, errors
}
