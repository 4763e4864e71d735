package kernels

import (
	"errors"
	"math"
	"math/rand/v2"

	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/base/simd"
	"github.com/allpairs/allpairs/internal/plain"
)

func convert[T float32 | float64](rows [][]float64) (converted [][]T, stored [][]float64) {
	for i, row := range rows {
		converted, stored = append(converted, nil), append(stored, nil)
		for _, value := range row {
			converted[i], stored[i] = append(converted[i], T(value)), append(stored[i], float64(T(value)))
		}
	}
	return converted, stored
}

// checkDense compares a join on each engine with the plain loop, bit for bit. Split is where the right rows start, or 0.
func checkDense[T float32 | float64](t *testing.T, rng *rand.Rand, values [][]float64, split int) {
	t.Helper()
	rows, stored := convert[T](values)
	collections, left, right := [][][]T{rows}, plain.FromDense(stored), []plain.Vector(nil)
	if split > 0 {
		collections, left, right = [][][]T{rows[:split], rows[split:]}, left[:split], left[split:]
	}
	q := plain.RandomQuery(rng, left, right)
	want := plain.Sort(plain.Join(left, right, q))
	for _, engine := range simd.Available() {
		opts := Options{Measure: Measure(q.Measure), Threshold: q.Threshold, TopK: q.TopK, SketchBytes: plain.Pick(rng, 0, 0, 16, 48), Threads: 1 + rng.IntN(3)}
		var got []plain.Pair
		_, err := runDenseOn(t.Context(), engine, opts, func(pairs []Pair) error {
			for _, p := range pairs {
				got = append(got, plain.Pair{Left: int(p.Left), Right: int(p.Right), Score: p.Score})
			}
			return nil
		}, collections)
		if diff := plain.Diff(plain.Sort(got), want, 0); err != nil || diff != "" {
			t.Fatalf("%d x %d rows of %d values on %s with %+v: %s (error: %v)", len(left), len(right), len(values[0]), engine.Name, opts, diff, err)
		}
	}
}

func TestDenseKernelEqualsPlainLoop(t *testing.T) {
	lengths := []int{1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 128, 129}
	for seed := range 240 {
		rng := rand.New(rand.NewPCG(uint64(seed), 20))
		n := 1 + rng.IntN(75)
		values, split := plain.RandomDense(rng, n, lengths[seed%len(lengths)]), plain.Pick(rng, 0, rng.IntN(n))
		checkDense[float32](t, rng, values, split)
		checkDense[float64](t, rng, values, split)
	}
}

func TestDenseRowsOfAnySize(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 21))
	for range 30 {
		values := plain.RandomDense(rng, 40, 20)
		for _, row := range values {
			for k, exponent := 0, plain.Pick(rng, -150, -60, 0, 60, 150); k < len(row); k++ {
				row[k] = math.Ldexp(row[k], exponent)
			}
		}
		checkDense[float64](t, rng, values, 0)
	}
	checkDense[float32](t, rng, plain.RandomDense(rng, 9, simd.MaxSignedBytes+5), 0)
	// Under Dot even a row whose squared norm vanishes can match.
	found := 0
	_, err := SelfJoinDense(t.Context(), [][]float64{{1e-200, 0}, {0, 0}, {1e70, -1}}, Options{Measure: Dot}, func(p []Pair) error { found += len(p); return nil })
	if err != nil || found != 1 {
		t.Errorf("found %d pairs, want 1 (error: %v)", found, err)
	}
}

// Rounding hurts most where it pulls two rows apart in every dimension: they lie on either side of a half step.
func TestGridBoundsHostileRounding(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 22))
	for round := range 600 {
		n, engine := plain.Pick(rng, 1, 16, 100, 1000), plain.Pick(rng, simd.Available()...)
		u, v, g := make([]float64, n), make([]float64, n), &grid{centre: make([]float64, n), spreads: make([]float64, n)}
		step := plain.Pick(rng, leastStep, 1e-3, 1e-2, 0.3)
		apart := plain.Pick(rng, 1e-6, 0.01, 1.01, 5.01, 300) * step
		for k := range u {
			u[k] = rng.NormFloat64()
			g.dims, g.spreads[k] = append(g.dims, k), plain.Pick(rng, 0, 1e-4, 1)
		}
		normalize := func(x []float64) {
			norm := math.Sqrt(Row{Weights: x}.Square())
			for k := range x {
				x[k] /= norm
			}
		}
		normalize(u)
		for k := range v {
			v[k] = u[k] + apart*plain.Pick(rng, -1.0, 1)
		}
		normalize(v)
		highest := plain.Pick(rng, 20, 32, engine.Levels+2) // Some are neither shrunk nor clipped.
		for k := range g.centre {
			level := float64(rng.Int32N(2*highest) - highest)
			g.centre[k] = min(u[k], v[k]) - (level+0.5-1e-7)*step
		}
		g.step = step
		opts := Options{Threshold: plain.Pick(rng, 0, 0.5, 0.999999), SketchBytes: (n + 15) / 16 * 16}
		p, _ := prepareDense(t.Context(), opts, [][][]float64{{u, v}})
		j := newJoin(p, engine, opts)
		j.grid = g
		s, err := j.sketchDense(t.Context(), p.left)
		product, cosine := int64(s.offsets[0])+int64(s.offsets[1]), 0.0
		for k := range u {
			level := func(row int) int64 { return int64(int8(s.Row(row)[k] - engine.SignedByte(0))) }
			product, cosine = product+level(0)*level(1), cosine+u[k]*v[k]
		}
		bound := float64(product) * float64(s.Scales[0]) * float64(s.Scales[1])
		if err != nil || product != int64(int32(product)) || cosine > 0 && bound <= cosine*p.margin {
			t.Fatalf("round %d on %s: the product %d gives the bound %v for a cosine of %v (error: %v)", round, engine.Name, product, bound, cosine, err)
		}
	}
}

func TestDenseKernelRulesOutMostPairsOfACone(t *testing.T) {
	rng, rows := rand.New(rand.NewPCG(1, 23)), make([][]float32, 1500)
	for i := range rows {
		for k := range 128 {
			rows[i] = append(rows[i], float32(10+rng.NormFloat64()))
			if i%100 == 99 {
				rows[i][k] = rows[i-1][k] + float32(rng.NormFloat64()/10)
			}
		}
	}
	found := 0
	stats, err := SelfJoinDense(t.Context(), rows, Options{Threshold: 0.999}, func(p []Pair) error { found += len(p); return nil })
	if err != nil || found != 15 || stats.Candidates > 20_000 || stats.SketchBytes >= 128 || stats.Kernel != "dense" {
		t.Errorf("found %d pairs, want 15, with %+v (error: %v)", found, stats, err)
	}
}

func TestDenseErrors(t *testing.T) {
	one := [][]float64{{1, 2}}
	for _, c := range []struct {
		right [][]float64
		opts  Options
		kind  error
		want  string
	}{
		{[][]float64{{1, 2}, {1}}, Options{}, ErrBadInput, "right row 1: it has 1 values where the first row has 2"},
		{[][]float64{{1, math.NaN()}}, Options{}, ErrBadInput, "not a number"},
		{[][]float64{{1e-200, 0}}, Options{}, ErrBadInput, "below 1e-75"},
		{one, Options{Measure: Containment}, ErrUsage, "containment"},
		{one, Options{Kernel: "scan"}, ErrUsage, "sparse"},
	} {
		if _, err := JoinDense(t.Context(), one, c.right, c.opts, nil); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
