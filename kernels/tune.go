package kernels

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/allpairs/allpairs/internal/parallel"
	"github.com/allpairs/allpairs/kernels/internal/simd"
)

// work counts the steps of a kernel, so that a trial on a sample can predict its time.
type work struct {
	sketched   int64 // weights added to sketches
	entries    int64 // in the lists
	updates    int64 // products accumulated from a tile's index
	visits     int64 // pairs whose sketches were multiplied in a list
	hits       int64 // those that passed
	candidates int64 // pairs scored exactly
	products   int64 // in scoring them
}

// Nanoseconds for each step, fitted on an AMD EPYC. Only their ratios matter.
const (
	sketchedCost   = 1.0
	sketchByteCost = 0.5
	postingCost    = 4.0
	lookupCost     = 5.0
	updateCost     = 0.6
	entryCost      = 25.0
	entryByteCost  = 0.25
	hitCost        = 12.0
	candidateCost  = 50.0
	productCost    = 0.8
)

// A tuner looks for the quickest setting by trying some on a sample of the rows.
type tuner struct {
	*join
	sample *problem
	pairs  float64 // that a scan visits
	topK   bool
	costs  map[setting]float64
}

// tune completes the join's setting, keeping what the caller chose.
func (j *join) tune(ctx context.Context, topK int) (setting, error) {
	t := &tuner{join: j, sample: j.thin(), topK: topK > 0, costs: map[setting]float64{}}
	t.pairs = float64(len(j.left.rows)) * float64(len(j.right.rows))
	if j.self() && !t.topK {
		t.pairs /= 2
	}
	var starts []setting
	if j.kernel != listsKernel {
		starts = append(starts, t.start(scanKernel, 1024))
	}
	// Without a threshold, lists would hold every weight and prune nothing.
	if j.kernel == listsKernel || j.kernel != scanKernel && j.head == 0 && j.threshold > 0 {
		starts = append(starts, t.start(listsKernel, 0))
	}
	if t.pairs < 1<<18 {
		return starts[0], nil
	}
	if err := t.try(ctx, starts); err != nil {
		return setting{}, err
	}
	slices.SortFunc(starts, t.compare)
	for i := range starts {
		// Tuning seldom gains a factor of 4.
		for moved := t.costs[starts[i]] < 4*t.costs[starts[0]] || i == 0; moved; {
			near := t.neighbours(starts[i])
			if err := t.try(ctx, near); err != nil {
				return setting{}, err
			}
			next := slices.MinFunc(append([]setting{starts[i]}, near...), t.compare)
			starts[i], moved = next, next != starts[i]
		}
	}
	return slices.MinFunc(starts, t.compare), nil
}

func (t *tuner) compare(a, b setting) int { return cmp.Compare(t.costs[a], t.costs[b]) }

func (t *tuner) start(kernel string, head int) setting {
	s := setting{kernel: kernel, bytes: 128, head: min(head, t.dims), engine: t.engine}
	if t.engine.ByteCost > 0.02 {
		s.bytes, s.head = simd.Step, s.head/4
	}
	if t.bytes != 0 {
		s.bytes = t.bytes
	}
	if t.head != 0 && kernel == scanKernel {
		s.head = t.head
	}
	return s
}

func (t *tuner) neighbours(s setting) []setting {
	var near []setting
	add := func(bytes, head int) {
		if bytes >= simd.Step && bytes <= simd.MaxBytes && (t.bytes == 0 || bytes == t.bytes) && (t.head == 0 || head == s.head) {
			near = append(near, setting{s.kernel, bytes, head, s.engine})
		}
	}
	add(2*s.bytes, s.head)
	add(s.bytes/2, s.head)
	if s.kernel == scanKernel {
		add(s.bytes, min(2*s.head, t.dims))
		add(s.bytes, s.head/2)
		add(2*s.bytes, min(2*s.head, t.dims))
		add(s.bytes/2, s.head/2)
	}
	return near
}

// try predicts the cost of the settings that have none yet.
func (t *tuner) try(ctx context.Context, settings []setting) error {
	ceiling := math.Inf(1)
	for _, cost := range t.costs {
		ceiling = min(ceiling, cost)
	}
	costs := make([]float64, len(settings))
	err := parallel.For(ctx, t.threads, len(settings), func(_, i int) (err error) {
		s := settings[i]
		if cost, known := t.costs[s]; known {
			costs[i] = cost
		} else if costs[i] = t.predict(s, work{}); costs[i] < ceiling {
			costs[i], err = t.trial(ctx, s)
		}
		return err
	})
	for i, s := range settings {
		t.costs[s] = costs[i]
	}
	return err
}

func (t *tuner) trial(ctx context.Context, s setting) (float64, error) {
	sample := *t.sample
	if t.topK && s.kernel == scanKernel {
		// Each row's need soon rises to its kth score. A sample cannot show that
		// score; this is a low one for data that has neighbours worth finding.
		sample.threshold = max(sample.threshold, 0.2*sample.typicalScore())
	}
	trial := &join{problem: &sample, setting: s, threads: 1, progress: func(float64) {}}
	trial.scorers = []*scorer{{join: trial}}
	err := trial.filter(ctx)
	return t.predict(s, trial.scorers[0].work), err
}

// predict scales the work on the sample up to the whole join's time.
func (t *tuner) predict(s setting, w work) float64 {
	var rows, nonzeros, sampled float64
	for i, side := range t.sides() {
		rows, nonzeros = rows+float64(len(side.rows)), nonzeros+float64(side.nonzeros)
		sampled += float64(t.sample.sides()[i].nonzeros)
	}
	linear := nonzeros / max(1, sampled)
	quadratic := float64(len(t.left.rows)) * float64(len(t.right.rows)) / float64(len(t.sample.left.rows)*len(t.sample.right.rows))
	bytes := float64(s.bytes)
	pair := t.engine.PairCost + bytes*t.engine.ByteCost
	if t.topK && t.self() && s.kernel == scanKernel {
		quadratic *= 2
	}
	cost := rows*bytes*sketchByteCost + linear*float64(w.sketched)*sketchedCost +
		quadratic*(float64(w.candidates)*candidateCost+float64(w.products)*productCost)
	if s.kernel == listsKernel {
		return cost + nonzeros*sketchedCost + linear*float64(w.entries)*(entryCost+bytes*entryByteCost+simd.BlockRows/2*pair) +
			quadratic*(float64(w.visits)*pair+float64(w.hits)*hitCost)
	}
	if w == (work{}) {
		return cost + t.pairs*pair
	}
	indexed := nonzeros - linear*float64(w.sketched)
	lookups := indexed / rows * max(t.pairs/float64(tileRows(s.bytes)), float64(len(t.left.rows)))
	return cost + t.pairs*pair + indexed*postingCost + lookups*lookupCost + quadratic*float64(w.updates)*updateCost
}

// typicalScore returns the score of an average row with itself.
func (p *problem) typicalScore() float64 {
	if p.measure != Dot {
		return 1
	}
	sum := 0.0
	for _, square := range p.left.squares {
		sum += square
	}
	return sum / float64(len(p.left.squares))
}

// thin returns the problem on a seeded sample of its rows.
func (p *problem) thin() *problem {
	sample := *p
	rng := rand.New(rand.NewPCG(1, 1))
	for i, s := range p.sides() {
		n := len(s.rows)
		size := min(n, max(64, min(n/40, 2048), n/400))
		sample.right = &side{}
		for k := range size {
			lo, hi := k*n/size, (k+1)*n/size
			at, to := lo+rng.IntN(hi-lo), sample.right
			to.exact, to.rows = append(to.exact, s.exact[at]), append(to.rows, s.rows[at])
			to.squares, to.scales = append(to.squares, s.squares[at]), append(to.scales, s.scales[at])
			to.nonzeros += len(s.rows[at].Dims)
		}
		if i == 0 {
			sample.left = sample.right
		}
	}
	return &sample
}
