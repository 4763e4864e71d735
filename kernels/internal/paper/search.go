package paper

import (
	"cmp"
	"slices"
)

// A searcher is a Search in progress.
type searcher struct {
	Search
	variant
	targets    []Vector
	maxWeights []float64   // of each dimension, over the queries and the targets
	index      [][]posting // by dimension
	unindexed  []remainder // by target
	scores     scores
	bounds     []float64
}

// A remainder is the frequent part of a vector, which partial indexing leaves out.
type remainder struct {
	Vector
	largest float64
}

// Run runs the named algorithm. A self-join matches each vector against those
// before it and then indexes it; otherwise all of Right is indexed first.
func (s Search) Run(name string) error {
	r := &searcher{Search: s, variant: variants[name], targets: s.Right}
	if s.Self {
		r.targets = s.Left
	}
	match := r.compareAll
	if !r.bruteForce {
		r.start()
		match = r.findMatches
	}
	for _, i := range r.order(s.Left) {
		if err := match(i); err != nil {
			return err
		}
		if s.Self && !r.bruteForce {
			r.insert(i)
		}
		if err := s.Step(1 / float64(len(s.Left))); err != nil {
			return err
		}
	}
	return nil
}

func (r *searcher) compareAll(query uint32) error {
	targets := r.targets
	if r.Self {
		targets = targets[:query]
	}
	for i, y := range targets {
		if dot(r.Left[query], y) > r.Threshold {
			if err := r.Found(query, uint32(i)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *searcher) start() {
	r.maxWeights, r.index = make([]float64, r.Dims), make([][]posting, r.Dims)
	r.unindexed = make([]remainder, len(r.targets))
	for _, v := range slices.Concat(r.Left, r.Right) {
		for k, d := range v.Dims {
			r.maxWeights[d] = max(r.maxWeights[d], v.Weights[k])
		}
	}
	if r.accumulator == nil {
		r.accumulator = newHashTable
	}
	r.scores = r.accumulator(len(r.targets))
	for _, i := range r.order(r.Right) {
		r.insert(i)
	}
}

// order returns the order in which to take vectors. Minsize needs their largest
// weights to fall, so that a vector too short for one query is too short for
// all later ones. (The paper says rise.)
func (r *searcher) order(vectors []Vector) []uint32 {
	order, largest := make([]uint32, len(vectors)), make([]float64, len(vectors))
	for i, v := range vectors {
		order[i], largest[i] = uint32(i), v.maxWeight()
	}
	if r.minsize {
		slices.SortStableFunc(order, func(a, b uint32) int { return cmp.Compare(largest[b], largest[a]) })
	}
	return order
}

// prefixBounds returns, for each k, the most that a vector's first k+1 weights
// can add to any dot product.
func (r *searcher) prefixBounds(v Vector) []float64 {
	r.bounds = r.bounds[:0]
	bound := 0.0
	for k, d := range v.Dims {
		bound += v.Weights[k] * r.maxWeights[d]
		r.bounds = append(r.bounds, bound)
	}
	return r.bounds
}

func (r *searcher) insert(target uint32) {
	v, from := r.targets[target], 0
	if r.partial {
		for bounds := r.prefixBounds(v); from < len(bounds) && bounds[from] <= r.Threshold; {
			from++
		}
		rest := Vector{v.Dims[:from], v.Weights[:from]}
		r.unindexed[target] = remainder{rest, rest.maxWeight()}
	}
	for k := from; k < len(v.Dims); k++ {
		r.index[v.Dims[k]] = append(r.index[v.Dims[k]], posting{target, v.Weights[k]})
	}
}

// findMatches takes the query's dimensions from the rarest up, so that what
// remains of its score always lies in the frequent ones, unindexed parts included.
func (r *searcher) findMatches(query uint32) (err error) {
	x := r.Left[query]
	largest, remaining := x.maxWeight(), r.prefixBounds(x)
	for k, d := range slices.Backward(x.Dims) {
		list := r.index[d]
		for r.minsize && len(list) > 0 && float64(len(r.targets[list[0].vector].Dims))*largest <= r.Threshold {
			list = list[1:]
		}
		r.index[d] = list
		r.scores.add(list, x.Weights[k], !r.remscore || remaining[k] > r.Threshold)
	}
	floor := r.Threshold
	if r.partial {
		floor = 0
	}
	r.scores.drain(floor, func(target uint32, score float64) {
		rest := r.unindexed[target]
		if r.upperbound && score+float64(min(len(rest.Dims), len(x.Dims)))*largest*rest.largest <= r.Threshold {
			return
		}
		if err == nil && score+dot(x, rest.Vector) > r.Threshold {
			err = r.Found(query, target)
		}
	})
	return err
}
