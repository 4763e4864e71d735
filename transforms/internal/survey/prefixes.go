package survey

import (
	"context"
	"fmt"

	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
	"github.com/allpairs/allpairs/transforms/internal/prefixes"
)

// triesPrefixes reports whether they could take the place of a mesh. Nothing is cheaper than one cell.
func (s Settings) triesPrefixes(m plan.Mesh) bool {
	return s.Prefixes.Forced || s.Prefixes.Allowed && m.Blocks > 1
}

// tryPrefixes changes the plan if it is to prune by prefixes, and then returns their binning.
func (s *sample) tryPrefixes(ctx context.Context, pl *plan.Plan, tally *stats.Tally) (*prefixes.Binning, error) {
	// Thinning keeps up to twice as many rows as asked for, of each collection.
	rowBytes := 2 * s.Prefixes.TrialNonzeroBytes() * (1 + pl.Shape.Shared/int64(max(1, pl.Shape.Rows)))
	if s.Against {
		rowBytes *= 2
	}
	wanted := int64(max(reportRows/2, min(prefixRate*float64(pl.Shape.Rows), prefixRows)))
	left, right, err := s.thin(int(max(1, min(wanted, s.Budget.FairRoom()/rowBytes)))).sets()
	if err != nil {
		return nil, err
	}
	binning, loads, err := s.Prefixes.Choose(ctx, left, right, s.Workers, pl)
	if pl.Mesh.Prefixes {
		tally.ColumnLoad = loads
		if asked := s.Prefixes.Columns; asked > 0 && asked < pl.Mesh.Columns {
			warnOfMesh(tally, fmt.Sprint("1x", asked), pl.Mesh)
		}
	}
	return binning, err
}
