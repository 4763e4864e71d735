// Package edges holds what the join finds, and turns it into the job's pairs.
//
// Identical rows are joined only once, as their original. An edge is a matching
// pair of originals, and stands for the pairs of their copies too. If row 5 is a
// copy of row 1, the edge (1, 3) gives the pairs (1, 3) and (3, 5), and the pair
// (1, 5) needs no edge. Pairs can be far more than edges, so they are spelled out
// only as they are written: one [Part], a range of left rows, at a time.
package edges

import (
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

func init() { wire.RegisterSide(&Batch{}) }

// New returns the edge between two originals. Unless it is directed, it has the earlier on the left.
func New(left, right uint32, score float64, directed bool) kernels.Pair {
	if right < left && !directed {
		left, right = right, left
	}
	return kernels.Pair{Left: left, Right: right, Score: score}
}

// A List is some edges.
type List []kernels.Pair

// Code implements wire.Element.
func (l *List) Code(c *wire.Codec) { wire.Slice(c, (*[]kernels.Pair)(l)) }

// A Batch is a List on its way between steps.
type Batch = spill.Box[List]

// A Hand deals edges to parts.
type Hand = spill.Hand[List, kernels.Pair]

// Each passes on the edges of some batches.
func Each(each func(kernels.Pair), batches ...*Batch) error {
	return spill.Each(batches, func(l *List) error {
		for _, p := range *l {
			each(p)
		}
		return nil
	})
}

// Emit passes on some edges as a batch, unless there are none.
func Emit(spool *spill.Spool, list List, tally *stats.Tally, emit func(*Batch)) error {
	if len(list) == 0 {
		return nil
	}
	batch, err := spill.Hold(spool, &list)
	if err == nil {
		tally.Held(stats.Pairs, batch)
		emit(batch)
	}
	return err
}
