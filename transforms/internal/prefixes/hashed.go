package prefixes

import (
	"context"

	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
	"github.com/allpairs/allpairs/transforms/internal/shingles"
)

// Hashed rows go through the same steps, with the cards of package shingles in place of entries with sketches.

func query(cells mesh.Settings, pl *plan.Plan) shingles.Query {
	return shingles.Query{Measure: cells.Kernel.Measure, Threshold: pl.Threshold, Columns: pl.Mesh.Columns}
}

// runHashed proposes the candidates among a cell's cards.
func (t *proposeTask) runHashed(ctx context.Context, c *mesh.Cell[entries], emit func(candidates)) error {
	c.Tally.Kernel = kernels.Stats{Kernel: shingles.Kernel}
	column := shingles.Column{Number: c.Key.Column, Against: c.Plan.Mesh.Against}
	for side, cards := range []*[][]byte{&column.Left, &column.Right} {
		opened, err := openEntries(ctx, c.Side(side), 0, 0, 1)
		if err != nil {
			return err
		}
		for _, batch := range opened {
			*cards = append(*cards, batch)
		}
	}
	return collect(ctx, emit, func(ctx context.Context, propose proposer) error {
		_, err := query(t.Cells, c.Plan).Match(ctx, column, c.Progress, propose)
		return err
	})
}

// A hashedRight is the rightRow of hashed rows.
type hashedRight struct {
	shingles.Scorer
	block *block
}

func (y *hashedRight) load(p rows.Packed) bool {
	y.Load(p)
	return true
}

func (y *hashedRight) score(left uint32) (score float64, match, ok bool) {
	score, match = y.Against(y.block.rows[left])
	return score, match, true
}
