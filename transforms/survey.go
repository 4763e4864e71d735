package transforms

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/columns"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&surveyFn{})
	beam.RegisterDoFn(&draftFn{})
}

// survey joins the sample to choose the threshold, to refuse a job that would
// be too large, and to estimate lower scores for a report. It returns one *plan.
func (g *graph) survey(s beam.Scope, sample, bins, shape beam.PCollection) beam.PCollection {
	thePlan, below, tally := beam.ParDo3(s.Scope("Survey"), &surveyFn{g.config}, shape, wire.Side(sample), wire.Side(bins))
	g.tally(tally)
	g.examples = append(g.examples, below)
	return thePlan
}

type surveyFn struct{ Config config }

func (fn *surveyFn) ProcessElement(ctx context.Context, draft *plan.Draft, nextRows func(**rows.Set) bool, bins func(**columns.Binning) bool,
	emit func(*plan.Plan), emitExamples func(*examples.Set), emitTally func(*stats.Tally),
) (err error) {
	c, s, tally := fn.Config, readSample(fn.Config, nextRows), &stats.Tally{}
	sh := &draft.Shape
	pl := &plan.Plan{Shape: *sh, Mesh: draft.Mesh, Threshold: c.Params.Threshold, Top: s.top()}
	if c.Params.TargetPairs != 0 {
		pl.Threshold, err = s.chooseThreshold(ctx, c.targetPairs(sh), tally)
	}
	if err == nil && c.limitsPairs(sh) {
		err = s.checkPairs(ctx, pl.Threshold)
	}
	if err == nil && c.Params.Columns > 1 {
		err = s.checkMesh(ctx, bins, pl)
	}
	if err == nil && c.Goal.Report && c.Params.TopK == 0 { // A sample cannot show which lower scores would be among the best.
		drawn := &examples.Set{}
		tally.Estimated, drawn.Below, err = s.estimateBelow(ctx, pl)
		emitExamples(drawn)
	}
	if err != nil {
		return fault.Mark(err)
	}
	tally.Threshold, tally.Mesh = pl.Threshold, pl.Mesh.Name()
	emit(pl)
	emitTally(tally)
	return nil
}

// chooseThreshold returns the threshold, of at most four digits, whose estimated
// number of pairs is nearest to the target.
func (s *sample) chooseThreshold(ctx context.Context, target float64, tally *stats.Tally) (float64, error) {
	top := s.top()
	var counts map[float64]float64 // by the highest threshold that the pairs match
	for floor, total := 0.9*top, 0.0; total < target; floor *= 0.75 {
		if floor < top/100 {
			floor *= floor / top // Few scores are left, so hurry.
		}
		if floor < top*1e-12 {
			floor = 0
		}
		counts = map[float64]float64{}
		var err error
		total, _, err = s.pairs(ctx, roundDown(floor), func(p kernels.Pair, weight float64) { counts[roundDown(p.Score+1e-9)] += weight })
		if err != nil {
			return 0, err
		}
		if floor == 0 {
			break
		}
	}
	best, bestPairs, pairs := top, 0.0, 0.0
	for _, threshold := range slices.Backward(slices.Sorted(maps.Keys(counts))) {
		if pairs += counts[threshold]; bestPairs == 0 || math.Abs(pairs-target) < math.Abs(bestPairs-target) {
			best, bestPairs = threshold, pairs
		}
	}
	if math.Abs(bestPairs-target) > target/4 {
		tally.Warn("target", fmt.Sprintf("no threshold gives about %s; the nearest is %v, with about %s",
			words.Count(int64(target), "pair"), best, words.Number(bestPairs)))
	}
	return best, nil
}

// roundDown keeps four significant digits.
func roundDown(x float64) float64 {
	if x <= 0 {
		return 0
	}
	exponent := int(math.Floor(math.Log10(x))) - 3
	digits := math.Floor(x / math.Pow10(exponent))
	if exponent < 0 && exponent > -23 {
		return digits / math.Pow10(-exponent)
	}
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.0fe%d", digits, exponent), 64)
	return rounded
}

// checkPairs refuses a job that is clearly over MaxPairs. One that is only just
// over it is refused later, when its pairs have been counted.
func (s *sample) checkPairs(ctx context.Context, threshold float64) error {
	k := float64(s.Params.TopK)
	if k > 0 {
		s = &sample{s.config, s.left.Thin(1000), s.right.Thin(1000)} // Nearly all its pairs may match.
	}
	byRow := map[uint32]float64{}
	total, _, err := s.pairs(ctx, threshold, func(p kernels.Pair, weight float64) {
		byRow[p.Left] += weight
		byRow[p.Right] += weight
	})
	// A row that was drawn by luck brings all its pairs along, which gives the estimate's variance.
	variance, kept := 0.0, 0.0
	for _, set := range []*rows.Set{s.left, s.right} {
		for i := 0; set != nil && i < len(set.Rows); i++ {
			pairs := byRow[set.Numbers[i]]
			if k > 0 {
				pairs = min(pairs, k*float64(set.Sizes[i])/set.Chances[i])
			}
			if variance += (1 - set.Chances[i]) * pairs * pairs; set == s.left {
				kept += pairs
			}
		}
	}
	if k > 0 {
		total = kept
	}
	if err == nil && total-4*math.Sqrt(variance) > float64(s.Params.MaxPairs) {
		return edges.TooManyPairs("about "+words.Number(total), s.Params.MaxPairs, k > 0)
	}
	return err
}

// checkMesh refuses a mesh whose candidates and partial scores would not fit in the workers' memory.
func (s *sample) checkMesh(ctx context.Context, bins func(**columns.Binning) bool, pl *plan.Plan) error {
	p := s.Params
	candidates, bytes, err := p.forColumns(s.Goal).Estimate(ctx, s.left.Thin(500), s.right.Thin(500), bins, pl)
	room := float64(memory.Budget(p.Memory)) * float64(p.Workers)
	if err != nil || bytes <= room {
		return err
	}
	return fmt.Errorf("mesh %dx%d would shuffle about %s candidates, which need %s where the workers have %s; use --mesh=%dx1, which shuffles none, or a higher threshold",
		pl.Mesh.Blocks, p.Columns, words.Number(candidates), words.Bytes(bytes), words.Bytes(room), pl.Mesh.Blocks*int(math.Ceil(math.Sqrt(float64(p.Columns)))))
}

// estimateBelow counts the sample's pairs under the threshold, going down for as long as that is cheap.
func (s *sample) estimateBelow(ctx context.Context, pl *plan.Plan) (h stats.Histogram, drawn examples.Bands, err error) {
	const enough, step = 100_000, 2 * examples.BandBins
	for bin, seen := stats.Bins, 0; pl.Threshold > 0 && bin > step && seen < enough && err == nil; {
		bin = max(step, int(min(float64(bin), pl.Threshold/pl.Top*stats.Bins))/step*step-step)
		h = stats.Histogram{Top: pl.Top, Floor: pl.Top * float64(bin) / stats.Bins}
		drawn = examples.Bands{}
		_, seen, err = s.pairs(ctx, h.Floor, func(p kernels.Pair, weight float64) {
			if _, match := kernels.Dot.Score(p.Score, 0, 0, pl.Threshold); !match {
				h.Add(p.Score, weight)
				drawn.Offer(p, pl.Top)
			}
		})
	}
	return h, drawn, err
}
