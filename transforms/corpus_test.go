package transforms_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms"
)

func textRows(texts []string) (rows []row) {
	for _, text := range texts {
		rows = append(rows, row{Text: text})
	}
	return rows
}

// anyJoin returns one of the ways to join rows with binary weights, hashed or not.
func anyJoin(rng *rand.Rand) transforms.Params {
	return plain.Pick(rng, transforms.Params{}, transforms.Params{Workers: 5}, transforms.Params{Memory: 1},
		transforms.Params{Blocks: 1 + rng.IntN(3)}, randomPrefixes(rng), randomPrefixes(rng), randomPrefixes(rng))
}

func TestShinglesGiveThePlainPairs(t *testing.T) {
	onBothRunners(t, 150, func(t *testing.T, runner string, rng *rand.Rand) {
		texts, p := plain.RandomCorpus(rng, plain.Pick(rng, 3, 40, 200)), anyJoin(rng)
		a := plain.Analysis{Analyzer: plain.Pick(rng, "word", "token"), Weighting: "binary", MinN: plain.Pick(rng, 3, 5), MaxDF: 1, Fold: rng.IntN(2) == 0}
		a.MaxN = a.MinN + plain.Pick(rng, 0, 0, 1)
		p.Analyzer, p.MinN, p.MaxN, p.Fold, p.Weighting, p.SketchBytes = a.Analyzer, a.MinN, a.MaxN, a.Fold, a.Weighting, 0
		p.Measure, p.Threshold = plain.Pick(rng, kernels.Jaccard, kernels.Jaccard, kernels.Containment, kernels.Dice, kernels.Cosine), plain.Pick(rng, 0.5, 0.7, 0.8, 1)
		vectors := a.Vectors(texts)
		if pairs := plain.Join(vectors, nil, plain.Query{Measure: string(p.Measure), Threshold: 0.5}); len(pairs) > 0 && rng.IntN(2) == 0 {
			p.Threshold = plain.Pick(rng, pairs...).Score
		}
		check(t, runner, p, asText, textRows(texts), vectors)
	})
}

func TestContainmentMakesAnyWeightsBinary(t *testing.T) {
	onBothRunners(t, 60, func(t *testing.T, runner string, rng *rand.Rand) {
		vectors, p := plain.Random(rng, plain.Pick(rng, 2, 20, 90)), anyJoin(rng)
		p.Measure, p.Threshold, p.MinN = kernels.Containment, plain.Pick(rng, 0.1, 0.5, 2.0/3, 1), plain.Pick(rng, 1, 5)
		rows := vectorRows(vectors)
		last := &rows[len(rows)-1].Vector // It gets a feature that adds up to nothing.
		last.Features, last.Weights = append(last.Features, -1, -1), append(last.Weights, 2, -2)
		check(t, runner, p, asVector, rows, plain.Binary(vectors))
	})
}

func TestVectorsKeepTheirWeightsUnderTheFlagsOfShingles(t *testing.T) {
	onBothRunners(t, 5, func(t *testing.T, runner string, rng *rand.Rand) {
		vectors := plain.Random(rng, 50)
		check(t, runner, transforms.Params{MinN: 5, Measure: kernels.Jaccard, Threshold: 0.5}, asVector, vectorRows(vectors), vectors)
	})
}

func TestWhatContainmentRefuses(t *testing.T) {
	for want, p := range map[string]transforms.Params{
		"needs weighting binary": {Weighting: "tfidf"}, "use a Qx1 mesh": {Columns: 2}, "drop --kernel": {Kernel: "lists"}, "drop --pruning": {Pruning: "prefix", MinDF: 2},
	} {
		if p.Measure = kernels.Containment; !errors.Is(p.Validate(), transforms.ErrUsage) || !strings.Contains(fmt.Sprint(p.Validate()), want) {
			t.Errorf("%+v: got %v, want %q", p, p.Validate(), want)
		}
	}
}

func TestTheSameTermsInAnotherOrderAreACopy(t *testing.T) {
	texts := slices.Repeat([]string{"aa bb cc aa bb", "bb cc aa bb cc", "aa bb cc aa"}, 2)
	a := plain.Analysis{Analyzer: "word", Weighting: "binary", MinN: 3, MaxN: 3, MaxDF: 1}
	check(t, "direct", transforms.Params{MinN: 3, Measure: kernels.Jaccard, Threshold: 0.5}, asText, textRows(texts), a.Vectors(texts))
}
