package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomLevels are often all at the edges of their range, where a sum would overflow first.
func randomLevels(e *Engine, rng *rand.Rand, n int) (levels []int32, sketch []byte) {
	kind, values := rng.IntN(6), make([]float64, n)
	for k := range values {
		// Under Shrink, the last two give the highest levels side by side, and parts that rounding makes longer.
		rare, uneven := e.Levels*int32(k%64/62), e.Levels-int32(k%64/62)*e.Levels/2
		values[k] = float64([...]int32{e.Levels, -e.Levels, e.Levels * (2*rng.Int32N(2) - 1), rng.Int32N(2*e.Levels+1) - e.Levels, rare, uneven}[kind])
	}
	e.Shrink(values)
	for _, value := range values {
		level := int32(math.Round(value))
		levels, sketch = append(levels, level), append(sketch, e.SignedByte(level))
	}
	return levels, sketch
}

func TestSignedFilterEqualsPlainLoop(t *testing.T) {
	forEngines(t, func(t *testing.T, e *Engine, rng *rand.Rand) {
		var strip Strip
		var panel Panel
		for round := range 200 {
			bytes, targets := Step*(1+rng.IntN(20)), 1+round%100
			if round%97 == 0 {
				bytes = MaxSignedBytes
			}
			var queries [StripRows][]int32
			strip.Sketches = nil
			for q := range queries {
				var sketch []byte
				queries[q], sketch = randomLevels(e, rng, bytes)
				strip.Sketches, strip.Offsets[q], strip.Factors[q] = append(strip.Sketches, sketch...), rng.Int32N(1<<21)-1<<20, 2
			}
			panel.ResetSigned(targets, bytes)
			bounds := make([][StripRows]float32, targets)
			for j := range bounds {
				levels, sketch := randomLevels(e, rng, bytes)
				offset, scale := rng.Int32N(1<<21)-1<<20, float32(1+rng.IntN(2))
				e.SetSigned(&panel, j, sketch, scale, offset)
				for q, query := range queries {
					dot := offset + strip.Offsets[q]
					for k := range levels {
						dot += levels[k] * query[k]
					}
					bounds[j][q] = float32(dot) * scale
				}
			}
			for q := range strip.Need { // On a bound, or just below it.
				strip.Need[q] = max(0, bounds[rng.IntN(targets)][q]-float32(rng.IntN(2)))
			}
			strip.TargetNeeds = nil
			for j := 0; round%2 == 0 && j < Slabs(targets)*SlabRows; j++ {
				strip.TargetNeeds = append(strip.TargetNeeds, max(0, bounds[j%targets][rng.IntN(StripRows)]/2))
			}
			first := rng.IntN(Slabs(targets))
			want := make([]Hit, Slabs(targets))
			for j := first * SlabRows; j < targets; j++ {
				want[j/SlabRows].Slab = uint32(j / SlabRows)
				for q, bound := range bounds[j] {
					if bound > strip.Need[q] || strip.TargetNeeds != nil && bound > 2*strip.TargetNeeds[j] {
						want[j/SlabRows].Masks[q] |= 1 << (j % SlabRows)
					}
				}
			}
			want = slices.DeleteFunc(want, func(h Hit) bool { return h.Masks == [StripRows]uint32{} })
			if got := e.Filter(&strip, &panel, first, Slabs(targets)); !slices.Equal(got, want) {
				t.Fatalf("%d targets of %d bytes: got %x, want %x", targets, bytes, got, want)
			}
		}
	})
}

func BenchmarkSignedFilter(b *testing.B) {
	for _, e := range Available() {
		for _, bytes := range []int{64, 256, 1536} {
			b.Run(fmt.Sprint(e.Name, "/", bytes), func(b *testing.B) {
				var panel Panel
				targets := PanelRows(bytes) / 2
				panel.ResetSigned(targets, bytes)
				strip := Strip{Sketches: make([]byte, StripRows*bytes)}
				for q := range strip.Need {
					strip.Need[q] = float32(math.Inf(1))
				}
				for b.Loop() {
					e.Filter(&strip, &panel, 0, Slabs(targets))
				}
				b.ReportMetric(float64(b.N*StripRows*targets*bytes)/float64(b.Elapsed()), "products/ns")
			})
		}
	}
}
