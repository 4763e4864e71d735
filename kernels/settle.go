package kernels

import (
	"cmp"
	"context"
	"math"
)

// settle completes the join's setting. With TopK it also prepares for needs that rise, unless a
// high threshold makes the join too quick for that to pay.
func (j *join) settle(ctx context.Context) (err error) {
	weights := 0.0
	for _, c := range j.collections() {
		weights += float64(c.nonzeros)
	}
	if j.best == nil || j.threshold > 0 {
		s, cost, err := j.tune(ctx)
		if err != nil || j.best == nil || 0 < cost && cost < entryCost*weights {
			j.setting = s
			return err
		}
	}
	if j.weighed, err = buildIndexes(ctx, j, 0, newWeighedEntry); err != nil {
		return err
	}
	// The other kernels take some time for each weight, whatever the data. If sums takes less, they need no trial.
	sums, cost := math.Inf(1), rankedWeightCost*float64(j.left.nonzeros)
	if free := j.sketchBytes+j.sketchDims == 0 && cmp.Or(j.kernel, autoKernel) == autoKernel; free {
		sums = sumCost * j.products()
	}
	if sums > cost {
		j.setting, cost, err = j.tune(ctx)
	}
	if sums <= cost {
		j.setting = setting{kernel: sumsKernel, engine: j.engine}
	}
	return err
}
