package kernels

import (
	"context"
	"math"
	"math/bits"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// rising is the lists kernel for TopK, where each row has a need of its own that rises as its matches come in.
//
// It goes through the lists from the rarest dimension to the most frequent. As in [join.lists], a list deals
// only with the pairs that share nothing rarer, so a row counts there with just its weights up to that dimension.
// While their norm is above the row's need, the row is a seeker: it may still gain a match. The short lists
// come first and hold the best matches, so by the time of the long ones few seekers are left. A row that
// seeks no more can still be another's match.
func (j *join) rising(ctx context.Context) error {
	left, right := j.weighed[0], j.weighed[1]
	r := &riser{join: j, lefts: left, rights: right, bytesByDim: j.bytesByDim(j.dims), workers: make([]listWorker, j.threads)}
	for i := range r.workers {
		r.workers[i] = listWorker{scorer: j.scorers[i], squares: make([]float32, j.sketchBytes), sketch: make([]byte, j.sketchBytes), rarer: make([]uint8, j.dims)}
	}

	// Threads take short lists by themselves, some at a time, and share the long ones.
	const taskEntries, longEntries = 1 << 11, 1 << 12
	type stretch struct{ lo, hi int } // of dimensions
	var short []stretch
	var long []int
	size := func(d int) int { return max(len(left.list(d)), len(right.list(d))) }
	total := 0.0
	for d, entries := j.dims-1, taskEntries; d >= 0; d-- {
		if total += r.cost(d); size(d) > longEntries {
			long, entries = append(long, d), taskEntries
			continue
		}
		if entries >= taskEntries {
			short, entries = append(short, stretch{hi: d + 1}), 0
		}
		short[len(short)-1].lo, entries = d, entries+size(d)
	}
	err := parallel.For(ctx, j.threads, len(short), func(worker, task int) error {
		cost := 0.0
		for d := short[task].hi - 1; d >= short[task].lo; d-- {
			if err := r.match(ctx, d, r.workers[worker:worker+1]); err != nil {
				return err
			}
			cost += r.cost(d)
		}
		j.progress(cost / max(1, total))
		return nil
	})
	for i := 0; i < len(long) && err == nil; i++ {
		err = r.match(ctx, long[i], r.workers)
		j.progress(r.cost(long[i]) / total)
	}
	return err
}

// rises reports whether the lists kernel is [join.rising]. That sketches a row anew for each of its weights, which very long rows cannot afford.
func (j *join) rises() bool {
	const mostWeights = 512 // in the mean sketch
	return j.weighed[0] != nil && j.prefixWeights() <= mostWeights*float64(j.left.nonzeros+j.right.nonzeros)
}

// prefixWeights returns the most weights that the rising kernel adds to sketches.
func (p *problem) prefixWeights() (sum float64) {
	for _, c := range p.collections() {
		sum += c.prefixes
	}
	return sum
}

// A riser is what the threads of the rising kernel share.
type riser struct {
	*join
	lefts, rights *prefixIndex[weighedEntry]
	bytesByDim    []uint16
	workers       []listWorker
}

// cost returns roughly what a list takes. The longer it is, the fewer of its rows are seekers.
func (r *riser) cost(dim int) float64 {
	return float64(len(r.lefts.list(dim))) * math.Sqrt(float64(len(r.rights.list(dim))))
}

// A listWorker is one thread's state. The first of those that share a list holds it.
type listWorker struct {
	*scorer
	list    loadedList
	strip   simd.Strip
	needsOf int // the strip has the needs of this dimension's list, counting from 1
	squares []float32
	sketch  []byte
	hits    []uint32
	rarer   []uint8 // by dimension: 1 for the query's that are rarer than the list's
	_       [64]byte
}

// match deals with one list, on the threads of some workers.
func (r *riser) match(ctx context.Context, dim int, workers []listWorker) error {
	l := &workers[0].list
	if !r.choose(l, dim) {
		return nil
	}
	l.panel.Reset(len(l.members), r.sketchBytes)
	seekers := len(l.members) - l.firstSeeker
	l.sketches = simd.Sketches{Size: r.sketchBytes, Bytes: resize(l.sketches.Bytes, (seekers+simd.StripRows)*r.sketchBytes), Scales: resize(l.sketches.Scales, seekers)}
	const loadRows, seekRows = 8 * simd.SlabRows, 8 * simd.StripRows
	err := parallel.Ranges(ctx, len(workers), len(l.members), loadRows, func(worker, lo, hi int) error {
		r.load(&workers[worker], l, dim, lo, hi)
		return nil
	})
	if err != nil {
		return err
	}
	return parallel.Ranges(ctx, len(workers), seekers, seekRows, func(worker, lo, hi int) error {
		return r.seek(&workers[worker], l, dim, l.firstSeeker+lo, l.firstSeeker+hi)
	})
}

// seek matches the seekers from lo up to hi with the members before them, a cacheful of those at a time.
func (r *riser) seek(w *listWorker, l *loadedList, dim, lo, hi int) error {
	if r.self() && w.needsOf != dim+1 {
		w.strip.TargetNeeds, w.needsOf = append(w.strip.TargetNeeds[:0], l.needs...), dim+1
	}
	step := simd.PanelRows(r.sketchBytes) / 2
	for from := 0; from < hi; from += step {
		for first := lo; first < hi; first += simd.StripRows {
			count := min(simd.StripRows, hi-first)
			err := r.seekStrip(w, l, dim, first, count, from, min(from+step, l.reach(first)))
			if err == nil && r.self() {
				err = r.seekStrip(w, l, dim, first, count, max(from, l.firstSeeker), min(from+step, first+count-1))
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// seekStrip matches count seekers with the members from start up to end. The best come first, so there it
// takes 2, 4, 8, … slabs at a time, and the needs can rise before most pairs meet them.
func (r *riser) seekStrip(w *listWorker, l *loadedList, dim, first, count, start, end int) error {
	step := simd.Slabs(end)
	if start == 0 || start == l.firstSeeker {
		step = 2
	}
	w.strip.Sketches = l.sketches.Bytes[(first-l.firstSeeker)*r.sketchBytes:]
	for ; start < end; step *= 2 {
		for q := range simd.StripRows {
			w.strip.Need[q], w.strip.Factors[q] = noNeed, math.MaxFloat32
			if q < count {
				w.strip.Factors[q] = 1 / l.sketches.Scales[first+q-l.firstSeeker]
				w.strip.Need[q] = r.needOf(int(l.members[first+q].row)) * w.strip.Factors[q]
			}
		}
		stop := min(end, (start/simd.SlabRows+step)*simd.SlabRows)
		hits := r.engine.Filter(&w.strip, &l.panel, start/simd.SlabRows, simd.Slabs(stop))
		for q := 0; q < count && len(hits) > 0; q++ {
			if err := r.propose(w, l, dim, first+q, start, min(stop, first+q), hits, q); err != nil {
				return err
			}
		}
		start = stop
	}
	return nil
}

// propose scores a seeker, which is query q of the strip, against the members from start up to end that
// passed and share no rarer dimension with it.
func (r *riser) propose(w *listWorker, l *loadedList, dim, seeker, start, end int, hits []simd.Hit, q int) error {
	targets := w.hits[:0]
	for h := range hits {
		for mask := hits[h].Masks[q]; mask != 0; mask &= mask - 1 {
			if at := int(hits[h].Slab)*simd.SlabRows + bits.TrailingZeros32(mask); start <= at && at < end {
				if targets = append(targets, l.members[at].row); at >= l.firstSeeker {
					w.strip.TargetNeeds[at] = r.needOf(int(l.members[at].row))
				}
			}
		}
	}
	if w.hits = targets; len(targets) == 0 {
		return nil
	}
	query := l.members[seeker].row
	dims := r.left.rows[query].Dims
	mark := func(to uint8) {
		for k := len(dims) - 1; int(dims[k]) > dim; k-- {
			w.rarer[dims[k]] = to
		}
	}
	mark(1)
	kept := 0
	for _, target := range targets {
		others := r.right.rows[target].Dims
		k := len(others) - 1
		for int(others[k]) > dim && w.rarer[others[k]] == 0 {
			k--
		}
		if int(others[k]) == dim {
			targets[kept], kept = target, kept+1
		}
	}
	mark(0)
	return w.score(query, targets[:kept], r.self())
}
