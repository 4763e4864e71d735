package plain

import (
	"math"
	"math/rand/v2"
)

// RandomDense returns n dense vectors of one random shape: of any direction, in a wide or a very narrow cone, or of
// whole numbers. There are always some rows of zeros, copies, multiples, opposites, near copies, and outlying values.
func RandomDense(rng *rand.Rand, n, length int) [][]float64 {
	centre, cone := make([]float64, length), Pick(rng, 0, 0, 1.5, 1000)
	for k := range centre {
		centre[k] = cone * rng.NormFloat64()
	}
	value := Pick(rng,
		func(k int) float64 { return centre[k] + rng.NormFloat64() },
		func(k int) float64 { return centre[k] + rng.NormFloat64()/float64(1+k) },
		func(int) float64 { return float64(rng.IntN(255) - 127) },
		func(int) float64 { return float64(rng.IntN(3) - 1) },
	)
	rows := make([][]float64, n)
	for i := range rows {
		row, earlier, kind := make([]float64, length), rows[rng.IntN(max(1, i))], rng.IntN(14)
		factor, noise := Pick(rng, 1.0, 1, 3, -1), Pick(rng, 0, 0, 1e-4, 0.05, 0.5)
		for k := 0; k < length && kind > 0; k++ {
			if row[k] = value(k); kind < 6 && i > 0 {
				row[k] = factor*earlier[k] + noise*row[k]
			}
		}
		if kind == 5 || kind == 6 {
			row[rng.IntN(length)] = Pick(rng, -1, 1.0) * math.Exp(8*rng.Float64())
		}
		rows[i] = row
	}
	return rows
}

// FromDense returns dense vectors as Vectors.
func FromDense(rows [][]float64) []Vector {
	vectors := make([]Vector, len(rows))
	for i, row := range rows {
		vectors[i] = Vector{}
		for d, value := range row {
			if value != 0 {
				vectors[i][uint32(d)] = value
			}
		}
	}
	return vectors
}
