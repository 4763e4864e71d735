package transforms

import (
	"context"
	"math/bits"

	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

// With several columns, a score must be a sum of partial scores. Cosine, Dot and
// Dice are. Jaccard is D/(2-D) of the Dice score D, so columns work with that.

// localCandidates returns, in order, the pairs that one column proposes.
//
// The paper's lemma: if R partial scores add up to t, one of them is at least
// t/R. So the kernel runs at t/R. A pair that passes is still dropped if its
// partial score, plus the bound that the sketches give on all other columns,
// falls short of t.
func (c config) localCandidates(ctx context.Context, left, right *rows.Set, threshold float64, progress func(float64)) ([]uint64, kernels.Stats, error) {
	opts := c.Params.kernelOptions(0)
	measure, floor := c.additive(threshold)
	opts.Measure, opts.TopK, opts.Progress = measure, 0, progress
	if c.Params.Pruning != pruneNone {
		opts.Threshold = floor / float64(c.Params.Columns)
	}
	other := right
	if right == nil {
		other = left
	}
	xx, yy := rows.Squares(left), rows.Squares(other)
	var candidates []uint64
	ran, err := rows.Join(ctx, left, right, opts, func(pairs []kernels.Pair) error {
		for _, p := range pairs {
			if left.Sketches != nil {
				rest := c.partial(left.Sketches[p.Left].Bound(other.Sketches[p.Right]), xx[p.Left], yy[p.Right])
				if p.Score+rest < floor {
					continue
				}
			}
			candidates = append(candidates, uint64(p.Left)<<32|uint64(p.Right))
		}
		return nil
	})
	candidates, spare := radix.Sort(candidates, nil, 0, bits.Len(uint(len(other.Rows))))
	candidates, _ = radix.Sort(candidates, spare, 32, bits.Len(uint(len(left.Rows))))
	return candidates, ran, err
}

// propose sends the cell's candidates to the first column of its group, a run of query rows at a time.
func (c *Cell) propose(ctx context.Context, emit func(string, *message)) error {
	candidates, ran, err := c.localCandidates(ctx, c.left, c.right, c.threshold, c.progress)
	if err != nil {
		return err
	}
	c.tally.Kernel, c.tally.ColumnCandidates = ran, make([]int64, c.Params.Columns)
	c.tally.ColumnCandidates[c.key.Column] = int64(len(candidates))
	width := c.groupWidths()[0]
	run := func(i int) int { return int(candidates[i]>>32) / c.Params.BlockSize }
	for lo, hi := 0, 0; lo < len(candidates); lo = hi {
		for hi < len(candidates) && run(hi) == run(lo) {
			hi++
		}
		m := &message{address: address{c.key, run(lo)}, from: c.key.Column, threshold: c.threshold, pairs: candidates[lo:hi]}
		m.to(c.key.Column/width*width).post(emit, &c.tally)
	}
	return nil
}

// groupWidths returns how many columns work together in each round. Recursive
// pruning applies the lemma to halves: a group of w columns keeps the pairs whose
// sum there reaches t·w/R, and only those go on to the group twice its width.
func (c config) groupWidths() []int {
	var widths []int
	for width := 2; c.Params.Pruning == recursive && width < c.Params.Columns; width *= 2 {
		widths = append(widths, width)
	}
	return append(widths, c.Params.Columns)
}
