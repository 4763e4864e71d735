package transforms_test

import (
	"math/rand/v2"
	"testing"

	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms"
)

// The ways of joining what does not fit in memory, on data that does.

func randomPrefixes(rng *rand.Rand) transforms.Params {
	p := transforms.Params{
		Pruning: "prefix", Blocks: 1, Columns: plain.Pick(rng, 1, 2, 3, 7, 16, 64, 300), Binning: plain.Pick(rng, "", "cyclic"),
		SketchBytes: plain.Pick(rng, 0, 0, 16, 48, 2048), SIMD: plain.Pick(rng, "", "none"), Memory: plain.Pick[int64](rng, 0, 1, 200_000),
	}
	if rng.IntN(5) == 0 {
		p.Blocks, p.Columns = 0, 0
	}
	return p
}

func TestPrefixesGiveThePlainPairs(t *testing.T) {
	onBothRunners(t, 120, func(t *testing.T, runner string, rng *rand.Rand) {
		vectors, p := plain.Random(rng, plain.Pick(rng, 2, 20, 150)), randomPrefixes(rng)
		q := plain.RandomQuery(rng, vectors, nil)
		// The scores are a kernel's to the bit, so even a large one may sit on the threshold.
		if p.Measure, p.Threshold = kernels.Measure(q.Measure), q.Threshold; p.Threshold == 0 {
			p.Threshold = 1e-12
		}
		want, _, err := search("direct", transforms.Params{Measure: p.Measure, Threshold: p.Threshold}, asVector, vectorRows(vectors))
		got, _, failure := search(runner, p, asVector, vectorRows(vectors))
		if diff := plain.Diff(got, want, 0); err != nil || failure != nil || diff != "" {
			t.Fatalf("%+v against one cell: %s (errors: %v, %v)", p, diff, err, failure)
		}
		q = plain.Query{Measure: q.Measure, Threshold: p.Threshold}
		if diff := plain.Diff(got, plain.Join(vectors, nil, q), 1e-11); diff != "" && p.Threshold < 1e4 {
			t.Fatalf("%+v: %s", p, diff)
		}
	})
}

func TestATermInEveryRowsPrefix(t *testing.T) {
	onBothRunners(t, 10, func(t *testing.T, runner string, rng *rand.Rand) {
		vectors, p := make([]plain.Vector, 500), randomPrefixes(rng)
		for i := range vectors {
			vectors[i] = plain.Vector{0: 3, uint32(1 + rng.IntN(20)): rng.NormFloat64(), uint32(21 + rng.IntN(200)): rng.Float64()}
		}
		p.Threshold = 0.9
		check(t, runner, p, asVector, vectorRows(vectors), vectors)
	})
}

func TestEverythingSpills(t *testing.T) {
	onBothRunners(t, 40, func(t *testing.T, runner string, rng *rand.Rand) {
		p := transforms.Params{Pruning: plain.Pick(rng, "", "local", "prefix"), Memory: 1, SpillDir: t.TempDir()}
		checkTexts(t, runner, rng, p, randomTexts(rng, 120))
	})
}

func TestAVocabularyBeyondTheTablesOfFrequentTerms(t *testing.T) {
	// Two rows share over a million terms, and two more differ from those in some of the rarest.
	const terms = 1<<20 + 5000
	vectors := []plain.Vector{{}, {}, {}, {}}
	for d := range uint32(terms) {
		vectors[0][d], vectors[1][d] = 1, float64(1+d%2)
		if d%300 == 0 {
			vectors[2][d], vectors[3][d+d/300%2] = 1, 1
		}
	}
	rows, want := vectorRows(vectors), plain.Join(vectors, nil, plain.Query{Threshold: 0.01})
	for _, p := range []transforms.Params{{Columns: 3}, {Blocks: 2}, {Pruning: "prefix", SketchBytes: 16}} {
		p.Threshold = 0.01
		got, _, err := search("direct", p, asVector, rows)
		if diff := plain.Diff(got, want, 1e-11); err != nil || diff != "" || len(got) != 6 {
			t.Errorf("%+v: %d pairs, %s (error: %v)", p, len(got), diff, err)
		}
	}
}

func TestBestMatchesThatOutgrowACell(t *testing.T) {
	onBothRunners(t, 12, func(t *testing.T, runner string, rng *rand.Rand) {
		vectors := make([]plain.Vector, 700)
		for i := range vectors {
			vectors[i] = plain.Vector{0: 1, uint32(1 + rng.IntN(9)): rng.Float64(), uint32(10 + rng.IntN(9)): 3 * rng.Float64()}
		}
		// A high threshold leaves few enough matches for one pass. Otherwise the rows come a stretch at a time.
		p := transforms.Params{TopK: 100, Threshold: plain.Pick(rng, 0, 0.1, 0.99), Blocks: 1 + rng.IntN(2), Measure: plain.Pick(rng, kernels.Cosine, kernels.Dot), Memory: 4e6}
		got, _, err := search(runner, p, asVector, vectorRows(vectors))
		want := plain.Join(vectors, nil, plain.Query{Measure: string(p.Measure), Threshold: p.Threshold, TopK: p.TopK})
		if diff := plain.Diff(scoresByRow(got), scoresByRow(want), 2e-9); err != nil || diff != "" {
			t.Fatalf("%+v: %s (error: %v)", p, diff, err)
		}
	})
}
