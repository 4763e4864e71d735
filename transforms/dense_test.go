package transforms_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms"
)

func asWide(r row) (string, []float64) { return r.ID, r.Vector.Weights }

func asNarrow(r row) (id string, values []float32) {
	for _, value := range r.Vector.Weights {
		values = append(values, float32(value))
	}
	return r.ID, values
}

func denseRows(all ...[]float64) (rows []row) {
	for _, values := range all {
		rows = append(rows, row{Vector: transforms.Vector{Weights: values}})
	}
	return rows
}

func TestDenseVectorsGiveThePlainPairs(t *testing.T) {
	onBothRunners(t, 60, func(t *testing.T, runner string, rng *rand.Rand) {
		all, key := plain.RandomDense(rng, plain.Pick(rng, 2, 20, 90), plain.Pick(rng, 1, 3, 17, 64)), any(asWide)
		if rng.IntN(2) == 0 {
			key = asNarrow
			for _, values := range all {
				for d, value := range values {
					values[d] = float64(float32(value))
				}
			}
		}
		p := plain.Pick(rng, randomMesh(rng), transforms.Params{}, transforms.Params{Blocks: 3})
		p.Measure, p.Threshold = plain.Pick(rng, kernels.Cosine, kernels.Jaccard, kernels.Dice), plain.Pick(rng, 0.2, 0.9, 1)
		check(t, runner, p, key, denseRows(all...), plain.FromDense(all))
	})
}

func TestDenseVectorsThatCannotBeCompared(t *testing.T) {
	for want, odd := range map[string][]float64{"give all one length": {1, 2, 3}, `"0001" needs one or more values`: {}, "all of them finite": {1, math.NaN()}} {
		_, _, err := search("direct", transforms.Params{}, asWide, denseRows([]float64{1, 2}, odd))
		if !errors.Is(transforms.Cause(err), transforms.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", odd, err, want)
		}
	}
}
