package columns

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { mesh.RegisterTask[rows.Set, *message, *proposeTask]() }

// proposeTask sends a cell's candidates to its team, one message for each stretch of left rows.
type proposeTask struct{ Settings Settings }

func (t *proposeTask) Run(ctx context.Context, c *mesh.Cell[rows.Set], emit func(*message)) error {
	s := t.Settings
	left, right, err := c.Sets(ctx, openSlices)
	if err != nil {
		return err
	}
	candidates, ran, err := s.propose(ctx, left, right, c.Plan.Threshold, c.Progress)
	if err != nil {
		return err
	}
	c.Tally.Kernel, c.Tally.ColumnCandidates = ran, map[int]int64{c.Key.Column: int64(len(candidates))}
	team := teamOf(c.Key.Column, s.teamWidths()[0])
	stretch := func(i int) int { return int(candidates[i]>>32) / s.StretchRows }
	for lo, hi := 0, 0; lo < len(candidates); lo = hi {
		for hi < len(candidates) && stretch(hi) == stretch(lo) {
			hi++
		}
		m := &message{address: address{c.Key, stretch(lo)}, from: c.Key.Column, threshold: c.Plan.Threshold, pairs: slices.Clone(candidates[lo:hi])}
		emit(m.to(team))
	}
	return nil
}

// propose returns one column's candidates, in order, as left<<32 | right by the
// rows' indexes. A nil right joins left with itself.
//
// If R partial scores add up to t, one of them is at least t/R. So the kernel runs
// at t/R, and every matching pair is proposed by some column. Most of the pairs that
// pass still fail in the end. The slices' sketches bound what all other columns can
// add, so a pair is dropped if even that would not lift it to t.
func (s Settings) propose(ctx context.Context, left, right *rows.Set, threshold float64, progress func(float64)) ([]uint64, kernels.Stats, error) {
	opts := s.Cells.Kernel
	measure, floor := additive(opts.Measure, threshold)
	opts.Measure, opts.TopK, opts.Progress = measure, 0, progress
	if s.Pruning != PruneNone {
		opts.Threshold = floor / float64(s.Columns)
	}
	other := cmp.Or(right, left)
	xx, yy := rows.Squares(left), rows.Squares(other)
	var candidates []uint64
	ran, err := rows.Join(ctx, left, right, opts, func(pairs []kernels.Pair) error {
		for _, p := range pairs {
			if left.Sketches != nil {
				rest := partial(measure, left.Sketches[p.Left].Bound(other.Sketches[p.Right]), xx[p.Left], yy[p.Right])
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

// Estimate predicts how many candidates the columns will unite, and the bytes
// that those and their partial scores will take. It proposes candidates within a
// sample, and counts each as the many that it stands for. A nil right joins left with itself.
func (s Settings) Estimate(ctx context.Context, left, right *rows.Set, binning *Binning, pl *plan.Plan) (candidates, bytes float64, err error) {
	sl := newSlicer(s, pl.Shape, binning)
	united := map[uint64]bool{}
	for column := range s.Columns {
		proposed, _, err := s.propose(ctx, sl.slice(left, column), sl.slice(right, column), pl.Threshold, nil)
		if err != nil {
			return 0, 0, err
		}
		for _, pair := range proposed {
			united[pair] = true
		}
	}
	for pair := range united {
		candidates += 1 / left.Chances[pair>>32] / cmp.Or(right, left).Chances[uint32(pair)]
	}
	return candidates, candidates * float64(s.Columns) * (candidateBytes + scoreBytes), nil
}
