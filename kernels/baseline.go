package kernels

import (
	"context"

	"github.com/allpairs/allpairs/kernels/internal/paper"
)

// baseline runs one of the paper's sequential algorithms as the kernel. They need
// weights from 0 to 1. Filter rows have those whatever the input, so none has to refuse any.
func (j *join) baseline(ctx context.Context) error {
	var vectors [2][]paper.Vector
	for i, s := range j.collections() {
		for r, row := range s.rows {
			weights := make([]float64, len(row.Weights))
			for k, w := range row.Weights {
				weights[k] = w*s.scales[r] + tiny
			}
			vectors[i] = append(vectors[i], paper.Vector{Dims: row.Dims, Weights: weights})
		}
	}
	s := j.scorers[0]
	search := paper.Search{
		Left: vectors[0], Right: vectors[1], Self: j.self(),
		Dims: j.dims, Threshold: float64(j.need(j.threshold)),
		Found: s.queue,
		Step: func(share float64) error {
			j.progress(share)
			return ctx.Err()
		},
	}
	if err := search.Run(j.kernel); err != nil {
		return err
	}
	return s.drain()
}
