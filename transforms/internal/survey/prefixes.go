package survey

import (
	"context"
	"fmt"

	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
	"github.com/allpairs/allpairs/transforms/internal/prefixes"
)

// triesPrefixes reports whether they could take the place of a mesh. For rows with dimensions nothing is cheaper than one cell,
// and dense rows have no rare dimensions.
func (s Settings) triesPrefixes(shape plan.Shape, m plan.Mesh) bool {
	return s.Prefixes.Forced || s.Prefixes.Allowed && !shape.Dense && (m.Blocks > 1 || shape.Hashed)
}

// trialRows returns how many rows that takes. It is no more than the survey's other questions
// take, so that their answers do not depend on the mesh.
func trialRows(shape plan.Shape) float64 {
	least := reportRows / 2.0
	if shape.Hashed {
		least = roughRows
	}
	return max(least, min(prefixRate*float64(shape.Rows), prefixRows))
}

// tryPrefixes changes the plan if it is to prune by prefixes, and then returns their binning.
func (s *sample) tryPrefixes(ctx context.Context, frequencies *plan.Frequencies, pl *plan.Plan, tally *stats.Tally) (binning *prefixes.Binning, err error) {
	// Thinning keeps up to twice as many rows as asked for, of each collection.
	rowBytes := 2 * s.Prefixes.TrialNonzeroBytes() * (1 + pl.Shape.Shared/int64(max(1, pl.Shape.Rows)))
	if s.Against {
		rowBytes *= 2
	}
	wanted := int64(trialRows(pl.Shape))
	left, right, err := s.thin(int(max(1, min(wanted, s.Budget.FairRoom()/rowBytes)))).sets()
	if err != nil {
		return nil, err
	}
	var loads []float64
	if pl.Shape.Hashed {
		binning, loads, err = s.Prefixes.ChooseHashed(ctx, left, right, frequencies, s.Workers, pl)
	} else {
		binning, loads, err = s.Prefixes.Choose(ctx, left, right, s.Workers, pl)
	}
	if pl.Mesh.Prefixes {
		tally.ColumnLoad = loads
		if asked := s.Prefixes.Columns; asked > 0 && asked < pl.Mesh.Columns {
			warnOfMesh(tally, fmt.Sprint("1x", asked), pl.Mesh)
		}
	}
	return binning, err
}
