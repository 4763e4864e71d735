package plain

import (
	"maps"
	"math"
	"math/rand/v2"
)

// Pick returns one of the choices.
func Pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// Random returns n vectors of one random shape: Zipf or uniform dimensions;
// equal, whole, signed or very uneven weights; and always some empty rows,
// copies, near copies, and copies that differ only in a dimension of their own.
func Random(rng *rand.Rand, n int) []Vector {
	dims, length := Pick(rng, 6, 40, 300, 5000), Pick(rng, 3, 12, 40)
	dim := func() uint32 { return uint32(rng.IntN(dims)) }
	if rng.IntN(2) == 0 {
		zipf := rand.NewZipf(rng, 1.2, 2, uint64(dims))
		dim = func() uint32 { return uint32(zipf.Uint64()) }
	}
	weight := Pick(rng,
		func() float64 { return 1 },
		func() float64 { return float64(1 + rng.IntN(4)) },
		func() float64 { return 0.01 + rng.Float64() },
		func() float64 { return 0.3 + rng.NormFloat64() },
		func() float64 { return math.Exp(4 * rng.NormFloat64()) },
	)
	vectors := make([]Vector, n)
	for i := range vectors {
		v := Vector{}
		switch kind := rng.IntN(12); {
		case kind == 0:
		case kind < 6 && i > 0:
			maps.Copy(v, vectors[rng.IntN(i)])
			if kind == 3 {
				v[uint32(dims+1+i)] = 1
			} else if kind > 3 {
				v[dim()] = weight()
			}
		default:
			for range 1 + rng.IntN(2*length) {
				v[dim()] = weight()
			}
		}
		vectors[i] = v
	}
	return vectors
}

// Binary returns the vectors with all weights 1.
func Binary(vectors []Vector) (ones []Vector) {
	for i, v := range vectors {
		ones = append(ones, Vector{})
		for d := range v {
			ones[i][d] = 1
		}
	}
	return ones
}

// RandomQuery returns any measure that takes any weights, sometimes a TopK, and a threshold that is
// often exactly the score of some pair.
func RandomQuery(rng *rand.Rand, left, right []Vector) Query {
	q := Query{Measure: Pick(rng, "cosine", "cosine", "dot", "jaccard", "dice")}
	all := Join(left[:min(len(left), 40)], right, q)
	q.Threshold = Pick(rng, 0.05, 0.3, 0.5, 0.8, 0.95, 1)
	if len(all) > 0 && rng.IntN(2) == 0 {
		q.Threshold = Pick(rng, all...).Score
	}
	if rng.IntN(4) == 0 {
		q.TopK = Pick(rng, 1, 2, 5, 50)
		q.Threshold = Pick(rng, 0, q.Threshold)
	}
	return q
}
