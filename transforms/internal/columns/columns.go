package columns

import (
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
)

// The ways to deal dimensions to columns, to prune candidates, and to add up partial scores.
const (
	FirstFit, Cyclic                 = "first_fit", "cyclic"
	PruneLocal, Recursive, PruneNone = "local", "recursive", "none"
	Flat, Hypercube                  = "flat", "hypercube"
)

// Settings choose among the variants of the algorithm. transforms.Params describes them.
type Settings struct {
	// Columns is the mesh's R.
	Columns                      int
	Binning, Pruning, Accumulate string
	// StretchRows is how many left rows share a message: Params.BlockSize.
	StretchRows int
	RestBytes   int
	// Cells has the measure and the kernel. Its TopK is not used, since no column can rank whole scores.
	Cells mesh.Settings
}

// Bin deals the dimensions to columns. It takes a PCollection<*plan.Frequencies>
// and returns one *Binning.
func Bin(s beam.Scope, settings Settings, frequencies beam.PCollection) beam.PCollection {
	return beam.ParDo(s.Scope("Bin"), &binFn{settings.Columns, settings.Binning}, frequencies)
}

// Join runs a mesh of several columns. It takes the *Binning and
// the *plan.Plan, and returns a PCollection<*edges.Batch>.
func Join(s beam.Scope, settings Settings, m mesh.Merged, binning, thePlan beam.PCollection, tallies *stats.Collector) (found beam.PCollection) {
	parcels, sent := beam.ParDo2(s.Scope("Partition"), &sliceFn{Settings: settings}, m.Originals, wire.Side(m.Weighting), wire.Side(binning), wire.Side(thePlan))
	proposed := mesh.RunCells[rows.Set, *message](s, &proposeTask{settings}, settings.Cells.Budget.Direct, parcels, tallies)
	candidates, posted := beam.ParDo2(s, &postFn{Budget: settings.Cells.Budget}, proposed)
	tallies.Add(sent, posted)

	for _, width := range settings.teamWidths() {
		s, r := s.Scope(fmt.Sprint("Columns", width)), round{settings, width}
		united, tally := beam.ParDo2(s, &uniteFn{Round: r}, beam.GroupByKey(s.Scope("Unite"), candidates))
		tallies.Add(tally)
		scores, tally := beam.ParDo2(s, &scoreFn{Round: r}, beam.CoGroupByKey(s.Scope("Score"), parcels, united))
		tallies.Add(tally)
		for bit := 2; settings.Accumulate == Hypercube && bit < width; bit *= 2 {
			s := s.Scope(fmt.Sprint("Exchange", bit))
			scores, tally = beam.ParDo2(s, &exchangeFn{Round: r, Bit: bit}, beam.GroupByKey(s, scores))
			tallies.Add(tally)
		}
		found, candidates, tally = beam.ParDo3(s, &sumFn{Round: r}, beam.GroupByKey(s.Scope("Sum"), scores))
		tallies.Add(tally)
	}
	return found
}

// A round is one pass in which teams of Width neighbouring columns unite their
// candidates and add up their partial scores. In the last round all columns are one team.
type round struct {
	Settings Settings
	Width    int
}

func (r round) last() bool { return r.Width == r.Settings.Columns }

func (r round) newSpool() *spill.Spool { return r.Settings.Cells.Budget.NewSpool() }

// teamWidths returns the width of the teams in each round. There is one round,
// except with recursive pruning. That has teams of 2, 4, 8 and so on: a team of w
// columns keeps only the pairs whose sum there reaches t·w/R, since a matching pair
// does so in at least one team, and passes them to the team of twice its width.
func (s Settings) teamWidths() []int {
	var widths []int
	for width := 2; s.Pruning == Recursive && width < s.Columns; width *= 2 {
		widths = append(widths, width)
	}
	return append(widths, s.Columns)
}

// teamOf returns the first column of a column's team, which gets the team's messages.
func teamOf(column, width int) int { return column / width * width }
