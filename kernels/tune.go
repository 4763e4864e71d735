package kernels

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// work counts the steps of a kernel, so that a trial on a sample can predict its time.
type work struct {
	sketched   int64 // weights added to sketches
	entries    int64 // in the lists
	updates    int64 // products accumulated from a tile's index
	visits     int64 // pairs whose sketches were multiplied in a list
	hits       int64 // those that passed
	steps      int64 // in looking for a rarer shared dimension
	candidates int64 // pairs scored exactly
	products   int64 // in scoring them
}

// Nanoseconds for each step, fitted on an AMD EPYC. Only their ratios matter.
const (
	sketchedCost     = 3.0
	sketchByteCost   = 1.0
	postingCost      = 30.0
	lookupCost       = 16.0
	updateCost       = 0.75
	entryCost        = 130.0
	entryByteCost    = 0.25
	hitCost          = 10.0
	stepCost         = 2.5
	candidateCost    = 80.0
	productCost      = 1.1
	sumCost          = 2.0
	rankedWeightCost = 300.0
)

const (
	// smallJoin is the number of products, were every pair scored, below which any setting is quicker than a trial.
	smallJoin = 1 << 22
	// mostEffort is that with which the sample is seeded, if it is a small enough share of the rows.
	mostEffort = 16
)

// mostGain is the most that tuning usually speeds a kernel up. One that starts
// slower than the best by more than this factor is not tuned at all.
const mostGain = 3

// A tuner looks for the quickest setting. Timing would be noisy, so it runs each one on
// a sample of the rows, counts its steps, and predicts the whole join's time from those.
type tuner struct {
	*join
	sample *problem
	pairs  float64 // that a scan visits
	// sampleBest has the floors of the sample's rows, if the join has weighed indexes.
	sampleBest *best
	costs      map[setting]float64
}

// tune completes the join's setting, keeping what the caller chose. It tries a few
// very different settings, and improves the best one of each kernel step by step.
// It also returns the predicted cost, or 0 for a join that is too small to try.
func (j *join) tune(ctx context.Context) (setting, float64, error) {
	t := &tuner{join: j, costs: map[setting]float64{}}
	var drawn []int
	small := float64(j.left.nonzeros)*float64(len(j.right.rows)) < smallJoin
	if t.sample, drawn = j.thin(); j.weighed[0] != nil && !small {
		// A sample cannot show how high the needs will rise, so its rows get their floors from the whole data.
		if err := j.estimateFloors(ctx, drawn, max(1, min(mostEffort, len(j.left.rows)/len(drawn)/8))); err != nil {
			return setting{}, 0, err
		}
		t.sampleBest = newBest(len(drawn), j.best.k)
		for i, row := range drawn {
			t.sampleBest.floors[i].Store(j.best.floors[row].Load())
		}
	}
	t.pairs = float64(len(j.left.rows)) * float64(len(j.right.rows))
	if j.self() {
		t.pairs /= 2
	}
	var starts []setting
	if j.kernel != listsKernel && t.sampleBest != nil { // The best k have low needs, for which sketches must be tight.
		starts = append(starts, t.start(scanKernel, 256, 512), t.start(scanKernel, 32, 64), t.start(scanKernel, 128, t.dims))
	} else if j.kernel != listsKernel {
		starts = append(starts, t.start(scanKernel, 128, 1024), t.start(scanKernel, 32, 8192), t.start(scanKernel, 128, t.dims))
	}
	// Without a need, lists would hold every weight and prune nothing.
	if j.kernel == listsKernel || j.kernel != scanKernel && j.sketchDims == 0 && (j.threshold > 0 || j.rises()) {
		starts = append(starts, t.start(listsKernel, 128, 0))
	}
	if small {
		return starts[0], 0, nil
	}
	for pair := range slices.Chunk(starts, 2) {
		if err := t.try(ctx, pair, mostGain); err != nil {
			return setting{}, 0, err
		}
	}
	// Each kernel goes on from its best start.
	slices.SortStableFunc(starts, t.compare)
	first := starts[0]
	starts = slices.DeleteFunc(starts, func(s setting) bool { return s.kernel == first.kernel && s != first })
	starts = slices.CompactFunc(starts, func(a, b setting) bool { return a.kernel == b.kernel })
	for i := 0; i < len(starts) && t.costs[starts[i]] <= mostGain*t.costs[starts[0]]; i++ {
		var err error
		if starts[i], err = t.descend(ctx, starts[i]); err != nil {
			return setting{}, 0, err
		}
	}
	quickest := slices.MinFunc(starts, t.compare)
	return quickest, t.costs[quickest], nil
}

func (t *tuner) compare(a, b setting) int { return cmp.Compare(t.costs[a], t.costs[b]) }

// start returns a setting to start from, as far as the CPU and the caller's choices allow.
func (t *tuner) start(kernel string, bytes, sketchDims int) setting {
	if t.engine.ByteCost > 0.1 { // Without vector instructions, sketches pay only if they are short.
		bytes, sketchDims = simd.Step, sketchDims/4
	}
	s := setting{kernel: kernel, sketchBytes: bytes, sketchDims: min(sketchDims, t.dims), engine: t.engine}
	if t.sketchBytes != 0 {
		s.sketchBytes = t.sketchBytes
	}
	if t.sketchDims != 0 && kernel == scanKernel {
		s.sketchDims = t.sketchDims
	}
	return s
}

// A move multiplies a setting's sketchBytes and sketchDims by these powers of two.
type move struct{ sketchBytes, sketchDims int }

// descend improves a setting. It tries a move and its opposite, and as long as one of
// them pays, goes on in that direction. It stops when no move pays, or when more
// trials would cost more than they could save.
func (t *tuner) descend(ctx context.Context, s setting) (setting, error) {
	moves := [][2]move{{{0, 1}, {0, -1}}, {{1, 0}, {-1, 0}}, {{1, 1}, {-1, -1}}}
	for failed, i := 0, 0; failed < len(moves) && float64(len(t.costs))*t.trialCost() < t.costs[s]/4; i++ {
		failed++
		for pair := moves[i%len(moves)]; ; failed = 1 {
			near := []setting{t.apply(s, pair[0]), t.apply(s, pair[1])}
			if err := t.try(ctx, near, 1); err != nil {
				return s, err
			}
			best := 0
			if t.compare(near[1], near[0]) < 0 {
				best = 1
			}
			if t.costs[near[best]] > 0.98*t.costs[s] {
				break
			}
			m := pair[best]
			s, pair = near[best], [2]move{m, {2 * m.sketchBytes, 2 * m.sketchDims}}
		}
	}
	return s, nil
}

// apply makes a move, as far as the limits and the caller's choices allow.
func (t *tuner) apply(s setting, m move) setting {
	if t.sketchBytes == 0 {
		s.sketchBytes = max(simd.Step, min(simd.MaxBytes, int(math.Ldexp(float64(s.sketchBytes), m.sketchBytes))))
	}
	if t.sketchDims == 0 && s.kernel == scanKernel {
		s.sketchDims = min(t.dims, max(1, int(math.Ldexp(float64(s.sketchDims), m.sketchDims))))
	}
	return s
}

// trialCost returns about how long a trial takes.
func (t *tuner) trialCost() float64 {
	return 2*sketchedCost*float64(t.sample.left.nonzeros+t.sample.right.nonzeros) + float64(t.dims)
}

// try predicts the cost of the settings that have none yet. It gives up on one
// as soon as that costs more than so many times the best so far.
func (t *tuner) try(ctx context.Context, settings []setting, times float64) error {
	ceiling := math.Inf(1)
	for _, cost := range t.costs {
		ceiling = min(ceiling, times*cost)
	}
	costs := make([]float64, len(settings))
	err := parallel.For(ctx, t.threads, len(settings), func(_, i int) (err error) {
		s := settings[i]
		if cost, known := t.costs[s]; known {
			costs[i] = cost
			return nil
		}
		costs[i] = t.predict(s, work{})
		if costs[i] < ceiling {
			costs[i], err = t.trial(ctx, s, ceiling)
		}
		return err
	})
	for i, s := range settings {
		t.costs[s] = costs[i]
	}
	return err
}

// trial runs a setting on the sample and returns its predicted cost. It stops early once that is above the ceiling.
func (t *tuner) trial(ctx context.Context, s setting, ceiling float64) (float64, error) {
	trial := &join{problem: t.sample, setting: s, threads: 1, best: t.sampleBest}
	if t.rises() && s.kernel == listsKernel {
		var err error
		if trial.weighed, err = buildIndexes(ctx, trial, 0, newWeighedEntry); err != nil {
			return 0, err
		}
	}
	trial.scorers = []*scorer{{join: trial}}
	limited, giveUp := context.WithCancel(ctx)
	defer giveUp()
	trial.onProgress = func(float64) {
		if t.predict(s, trial.scorers[0].work) > ceiling {
			giveUp()
		}
	}
	_ = trial.filter(limited) // A trial emits nothing, so it can only be stopped.
	return t.predict(s, trial.scorers[0].work), ctx.Err()
}

// predict scales the work on the sample up to the whole join's time, in nanoseconds. A
// sample of a tenth of the rows has a tenth of the work that is done for each row, which is linear, and a
// hundredth of that for each pair, which is quadratic. With no work, it gives a floor on the cost.
func (t *tuner) predict(s setting, w work) float64 {
	var rows, nonzeros, sampled float64
	for i, c := range t.collections() {
		rows, nonzeros = rows+float64(len(c.rows)), nonzeros+float64(c.nonzeros)
		sampled += float64(t.sample.collections()[i].nonzeros)
	}
	linear := nonzeros / max(1, sampled)
	quadratic := float64(len(t.left.rows)) * float64(len(t.right.rows)) / float64(len(t.sample.left.rows)*len(t.sample.right.rows))
	bytes := float64(s.sketchBytes)
	pair := t.engine.PairCost + bytes*t.engine.ByteCost
	if t.sampleBest != nil { // The needs will rise above the sample's floors.
		w.candidates, w.products = w.candidates/2, w.products/2
	}
	cost := rows*bytes*sketchByteCost + linear*float64(w.sketched)*sketchedCost +
		quadratic*(float64(w.candidates)*candidateCost+float64(w.products)*productCost)
	if s.kernel == listsKernel && t.rises() {
		// A row has no need at first, and so gets candidates that its final one would have ruled out.
		const coldCandidates = 24
		return nonzeros*(entryCost+bytes*2*entryByteCost+simd.SlabRows/2*pair) + t.prefixWeights()*sketchedCost/2 + rows*coldCandidates*candidateCost +
			quadratic*(float64(w.visits)*pair+float64(w.candidates)*candidateCost+float64(w.steps)*stepCost+2*float64(w.products)*productCost)
	}
	if s.kernel == listsKernel { // Its candidates are scattered, so their products miss the cache.
		return cost + nonzeros*sketchedCost + linear*float64(w.entries)*(entryCost+bytes*entryByteCost+simd.SlabRows/2*pair) +
			quadratic*(float64(w.visits)*pair+float64(w.hits)*hitCost+float64(w.steps)*stepCost+4*float64(w.products)*productCost)
	}
	if w == (work{}) {
		return cost + t.pairs*pair
	}
	indexed := nonzeros - linear*float64(w.sketched)
	lookups := indexed / rows * max(t.pairs/float64(simd.PanelRows(s.sketchBytes)), float64(len(t.left.rows)))
	return cost + t.pairs*pair + indexed*postingCost + lookups*lookupCost + quadratic*float64(w.updates)*updateCost
}

// thin returns the problem on a seeded sample of its rows, and which left rows those are.
func (p *problem) thin() (_ *problem, drawn []int) {
	sample := *p
	rng := rand.New(rand.NewPCG(1, 1))
	for i, s := range p.collections() {
		n := len(s.rows)
		least := max(6, min(24, n<<16/max(1, s.nonzeros))) // Of very long rows even a few take long.
		size := min(n, max(least, min(n/40, 2048), n/400))
		sample.right = &collection{}
		// Similar rows are often neighbours, and taking every nth row would miss their pairs. So any set of rows is equally likely.
		for at, to := 0, sample.right; len(to.rows) < size; at++ {
			if rng.IntN(n-at) >= size-len(to.rows) {
				continue
			}
			to.exact, to.rows = append(to.exact, s.exact[at]), append(to.rows, s.rows[at])
			to.squares, to.scales = append(to.squares, s.squares[at]), append(to.scales, s.scales[at])
			if to.nonzeros += len(s.rows[at].Dims); i == 0 {
				drawn = append(drawn, at)
			}
		}
		if i == 0 {
			sample.left = sample.right
		}
	}
	return &sample, drawn
}
