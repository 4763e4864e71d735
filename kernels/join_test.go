package kernels

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/allpairs/allpairs/internal/base/simd"
	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/kernels/internal/paper"
)

func toRows(vectors []plain.Vector) []Row {
	rows := make([]Row, len(vectors))
	for i, v := range vectors {
		rows[i].Dims = v.Dims()
		for _, d := range rows[i].Dims {
			rows[i].Weights = append(rows[i].Weights, v[d])
		}
	}
	return rows
}

// check compares each of the options, on each engine, with the plain loop, bit for bit.
func check(t *testing.T, left, right []plain.Vector, q plain.Query, engines []*simd.Engine, options ...Options) {
	t.Helper()
	want := plain.Sort(plain.Join(left, right, q))
	collections := [][]Row{toRows(left)}
	if right != nil {
		collections = append(collections, toRows(right))
	}
	for _, opts := range options {
		opts.Measure, opts.Threshold, opts.TopK = Measure(q.Measure), q.Threshold, q.TopK
		for _, engine := range engines {
			var got []plain.Pair
			_, err := runOn(t.Context(), engine, opts, func(pairs []Pair) error {
				for _, p := range pairs {
					got = append(got, plain.Pair{Left: int(p.Left), Right: int(p.Right), Score: p.Score})
				}
				return nil
			}, collections)
			if diff := plain.Diff(plain.Sort(got), want, 0); err != nil || diff != "" {
				t.Fatalf("%d x %d rows on %s with %+v: %s (error: %v)", len(left), len(right), engine.Name, opts, diff, err)
			}
		}
	}
}

func randomCollections(rng *rand.Rand, n int) (left, right []plain.Vector) {
	if rng.IntN(3) > 0 {
		return plain.Random(rng, n), nil
	}
	all := plain.Random(rng, n+rng.IntN(70))
	rng.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	if rng.IntN(2) == 0 {
		return all[n:], all[:n]
	}
	return all[:n], all[n:]
}

func randomOptions(rng *rand.Rand, kernel string) Options {
	return Options{
		Kernel: kernel, SketchBytes: plain.Pick(rng, 0, 16, 48, 256), SketchDims: plain.Pick(rng, 0, 1, 20, 1<<20),
		Ordered: rng.IntN(2) == 0, Threads: 1 + rng.IntN(4),
	}
}

func TestFastKernelsEqualPlainLoop(t *testing.T) {
	for seed := range 400 {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		left, right := randomCollections(rng, seed%100)
		check(t, left, right, plain.RandomQuery(rng, left, right), simd.Available(),
			randomOptions(rng, "scan"), randomOptions(rng, "lists"))
	}
}

func TestTopKEqualsPlainLoop(t *testing.T) {
	for seed := range 300 {
		rng := rand.New(rand.NewPCG(uint64(seed), 10))
		left, right := randomCollections(rng, seed%150)
		q := plain.RandomQuery(rng, left, right)
		if q.TopK = plain.Pick(rng, 1, 1, 3, 10, 200); seed%3 > 0 {
			q.Threshold = 0
		}
		if seed%4 == 0 { // These have many ties.
			left = plain.Binary(left)
		}
		check(t, left, right, q, simd.Available(), randomOptions(rng, "scan"), randomOptions(rng, "lists"), Options{Threads: 1 + seed%3})
	}
}

// sparseRows have three rare dimensions each. Unless common is 0, all have one more, with a weight of up to that.
func sparseRows(n int, common float64) []plain.Vector {
	rng, rows := rand.New(rand.NewPCG(1, 11)), make([]plain.Vector, n)
	for i := range rows {
		rows[i] = plain.Vector{}
		for range 3 {
			rows[i][uint32(1+rng.IntN(2*n))] = 0.1 + rng.Float64()
		}
		if common > 0 {
			rows[i][0] = common * rng.Float64()
		}
	}
	return rows
}

func TestThreadsShareALongListUnderTopK(t *testing.T) {
	check(t, sparseRows(4200, 2), nil, plain.Query{TopK: 3}, simd.Available()[:1], Options{Kernel: "lists", Threads: 3}, Options{Kernel: "scan", Threads: 3})
}

func TestTopKScoresFewPairs(t *testing.T) {
	const rows, k = 6000, 3
	for kernel, common := range map[string]float64{"sums": 0, "lists": 0.3, "scan": 0.3} {
		opts := Options{TopK: k}
		if common > 0 {
			opts.Kernel = kernel
		}
		ran, err := SelfJoin(t.Context(), toRows(sparseRows(rows, common)), opts, func([]Pair) error { return nil })
		if err != nil || ran.Kernel != kernel || ran.Candidates > rows*rows/2/20 {
			t.Errorf("%s: got %+v, %v", kernel, ran, err)
		}
	}
}

func TestContainmentEqualsPlainLoop(t *testing.T) {
	for seed := range 400 {
		rng := rand.New(rand.NewPCG(uint64(seed), 9))
		left, right := randomCollections(rng, seed%100)
		q := plain.Query{Measure: "containment", Threshold: plain.Pick(rng, 0, 0.1, 1.0/3, 0.5, 0.8, 1), TopK: plain.Pick(rng, 0, 0, 1, 4)}
		if right != nil && len(right) == 0 {
			continue
		}
		check(t, plain.Binary(left), plain.Binary(right), q, simd.Available()[:1], randomOptions(rng, "auto"))
	}
}

func TestContainmentCountsTheRestAndTakesOnlyOnes(t *testing.T) {
	quote, page := Row{Dims: []uint32{1, 2, 3}, Weights: []float64{1, 1, 1}, Rest: 1}, Row{Dims: []uint32{0, 1, 2, 3}, Weights: []float64{1, 1, 1, 1}, Rest: 900}
	var got []Pair
	collect := func(pairs []Pair) error { got = append(got, pairs...); return nil }
	if _, err := SelfJoin(t.Context(), []Row{quote, page}, Options{Measure: Containment, Threshold: 0.75}, collect); err != nil || !slices.Equal(got, []Pair{{0, 1, 0.75}}) {
		t.Errorf("got %v, %v", got, err)
	}
	page.Weights[2] = 2
	if _, err := SelfJoin(t.Context(), []Row{quote, page}, Options{Measure: Containment}, collect); !errors.Is(err, ErrBadInput) {
		t.Errorf("a weight of 2 gave %v", err)
	}
	if err := (Options{Measure: Containment, Kernel: "scan"}).Validate(); !errors.Is(err, ErrUsage) {
		t.Errorf("the kernel scan gave %v", err)
	}
}

func TestPaperKernelsEqualPlainLoop(t *testing.T) {
	if len(paper.Names()) != 13 {
		t.Fatalf("the paper has thirteen algorithms, we have %v", paper.Names())
	}
	for seed := range 120 {
		rng := rand.New(rand.NewPCG(uint64(seed), 2))
		left, right := randomCollections(rng, seed%60)
		var options []Options
		for _, name := range paper.Names() {
			options = append(options, Options{Kernel: name, Ordered: seed%2 == 0})
		}
		check(t, left, right, plain.RandomQuery(rng, left, right), simd.Available()[:1], options...)
	}
}

func TestSizesAroundTileEdges(t *testing.T) {
	for _, bytes := range []int{simd.MaxBytes, 16} {
		tile := simd.PanelRows(bytes)
		for i, n := range []int{tile - 1, tile, tile + 1, 2*tile + 1} {
			rng := rand.New(rand.NewPCG(uint64(i), 3))
			rows := plain.Random(rng, n+12)
			for _, v := range rows {
				v[0] = 9 // With a low threshold, one list then holds every row.
			}
			options := []Options{{Kernel: "scan", SketchBytes: bytes, SketchDims: 8, Threads: 2}, {Kernel: "lists", SketchBytes: bytes}}
			check(t, rows[n:], rows[:n], plain.Query{Threshold: 0.3, TopK: i % 2 * 3}, simd.Available(), options...)
			if n < 1000 {
				check(t, rows[:n], nil, plain.Query{Threshold: 0.6, TopK: i / 2 * 3}, simd.Available(), options...)
			}
		}
	}
}

func TestTunedJoinEqualsPlainLoop(t *testing.T) {
	for seed := range 6 {
		rng := rand.New(rand.NewPCG(uint64(seed), 4))
		rows := plain.Random(rng, 740)
		check(t, rows, nil, plain.RandomQuery(rng, rows, nil), simd.Available(), Options{})
	}
}

func TestExtremeWeightsAndDimensions(t *testing.T) {
	rows := []plain.Vector{
		{0: 1e60, 1: 1e-60}, {1: 1e-60}, {1: 1e-70, math.MaxUint32: 1e-70}, {0: -1e60, 1: 1}, {math.MaxUint32: 3},
		{0: 1e-30, 5: 1e30}, {0: 0, 1: 0}, {0: 1e-30, 6: 1e30},
	}
	for _, measure := range []string{"cosine", "dot", "jaccard", "dice"} {
		for _, threshold := range []float64{0, 1e-12, 0.5} {
			check(t, rows, nil, plain.Query{Measure: measure, Threshold: threshold}, simd.Available(),
				Options{Kernel: "scan", SketchDims: 1}, Options{Kernel: "scan"}, Options{Kernel: "lists"}, Options{Kernel: "all-pairs-2"})
		}
	}
}

func TestSketchBoundIsNeverBelowTheDotProduct(t *testing.T) {
	for seed := range 100 {
		rng := rand.New(rand.NewPCG(uint64(seed), 5))
		vectors, size := plain.Random(rng, 30), plain.Pick(rng, 16, 64, 2048)
		rows := toRows(vectors)
		for _, p := range plain.Join(vectors, vectors, plain.Query{Measure: "dot"}) {
			x, y := rows[p.Left], rows[p.Right]
			if bound := NewSketch(x, size).Bound(NewSketch(y, size)); !(bound >= p.Score) || x.Dot(y) != p.Score {
				t.Fatalf("seed %d: bound %v and Dot %v for a dot product of %v", seed, bound, x.Dot(y), p.Score)
			}
		}
	}
}

func TestRestCountsTowardsTheNorm(t *testing.T) {
	rows := []Row{{Dims: []uint32{4}, Weights: []float64{3}, Rest: 16}, {Dims: []uint32{4}, Weights: []float64{2}}}
	var got []Pair
	_, err := SelfJoin(t.Context(), rows, Options{Threshold: 0.6}, func(p []Pair) error { got = p; return nil })
	if want := []Pair{{0, 1, 0.6}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	good := Row{Dims: []uint32{1}, Weights: []float64{1}}
	for want, c := range map[string]struct {
		row  Row
		opts Options
	}{
		"right row 1: its norm is above":   {row: Row{Dims: []uint32{1}, Weights: []float64{math.NaN()}}},
		"right row 1: its norm is below":   {row: Row{Dims: []uint32{1}, Weights: []float64{1e-200}}},
		"right row 1: dimension 2 follows": {row: Row{Dims: []uint32{2, 2}, Weights: []float64{1, 1}}},
		"1 dimensions but 0 weights":       {row: Row{Dims: []uint32{1}}},
		"threshold 1.5":                    {opts: Options{Threshold: 1.5}},
		"threshold NaN":                    {opts: Options{Threshold: math.NaN()}},
		`kernel "fast"`:                    {opts: Options{Kernel: "fast"}},
		`measure "l2"`:                     {opts: Options{Measure: "l2"}},
		"sketch_bytes 20":                  {opts: Options{SketchBytes: 20}},
	} {
		_, err := Join(t.Context(), []Row{good}, []Row{good, c.row}, c.opts, func([]Pair) error { return nil })
		badRow := c.row.Dims != nil
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, ErrBadInput) != badRow || errors.Is(err, ErrUsage) == badRow {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}

func TestProgressAddsUpToOne(t *testing.T) {
	for seed := range 300 {
		rng := rand.New(rand.NewPCG(uint64(seed), 6))
		left, right := randomCollections(rng, plain.Pick(rng, 0, 1, 2, 4, 9, 33, 300))
		collections := [][]Row{toRows(left)}
		if right != nil {
			collections = append(collections, toRows(right))
		}
		var mu sync.Mutex
		done := 0.0
		opts := randomOptions(rng, plain.Pick(rng, "auto", "scan", "lists", "all-pairs-0-array"))
		opts.Threshold, opts.TopK = plain.Pick(rng, 0.1, 1), plain.Pick(rng, 0, 0, 2)
		opts.Progress = func(share float64) { mu.Lock(); done += share; mu.Unlock() }
		if _, err := run(t.Context(), opts, func([]Pair) error { return nil }, collections...); err != nil || !(math.Abs(done-1) < 1e-9) {
			t.Errorf("%d x %d rows with %+v: progress adds up to %v (error: %v)", len(left), len(right), opts, done, err)
		}
	}
}

func TestJoinStops(t *testing.T) {
	rows := slices.Repeat([]Row{{Dims: []uint32{1}, Weights: []float64{1}}}, 1200)
	for _, kernel := range []string{"scan", "lists", "all-pairs-0-array"} {
		stop, calls := errors.New("stop"), 0
		if _, err := SelfJoin(t.Context(), rows, Options{Kernel: kernel}, func([]Pair) error { calls++; return stop }); !errors.Is(err, stop) || calls != 1 {
			t.Errorf("%s: got %v after %d calls, want emit's error after one", kernel, err, calls)
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := SelfJoin(ctx, rows, Options{Kernel: kernel}, nil); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v from a cancelled context", kernel, err)
		}
	}
}
