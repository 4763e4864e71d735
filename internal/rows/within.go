package rows

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/kernels"
)

// A cohort is the rows of a join that have one key, by their indexes and in order. Only they can match.
type cohort struct {
	left, right []uint32 // the same in a self-join
}

// cost returns roughly what joining a cohort takes.
func (c cohort) cost() float64 {
	const rowPairs = 1000 // A kernel visits so many pairs in the time that it takes a row in.
	return float64(len(c.left))*float64(len(c.right)) + rowPairs*float64(len(c.left)+len(c.right))
}

// byKey returns a set's indexes in order of their keys.
func byKey(set *Set) []uint32 {
	type keyed struct {
		key   uint64
		index uint32
	}
	all, order := make([]keyed, len(set.Keys)), make([]uint32, len(set.Keys))
	for i, key := range set.Keys {
		all[i] = keyed{key, uint32(i)}
	}
	slices.SortFunc(all, func(a, b keyed) int {
		if a.key != b.key {
			return cmp.Compare(a.key, b.key)
		}
		return cmp.Compare(a.index, b.index)
	})
	for i, k := range all {
		order[i] = k.index
	}
	return order
}

// cohorts returns those that have a pair of rows. A nil right joins left with itself.
func cohorts(left, right *Set) (found []cohort) {
	run := func(set *Set, order []uint32, key uint64) (own, rest []uint32) {
		for len(order) > 0 && set.Keys[order[0]] < key {
			order = order[1:]
		}
		n := 0
		for n < len(order) && set.Keys[order[n]] == key {
			n++
		}
		return order[:n], order[n:]
	}
	var rights []uint32
	if right != nil {
		rights = byKey(right)
	}
	for lefts := byKey(left); len(lefts) > 0; {
		var c cohort
		key := left.Keys[lefts[0]]
		if c.left, lefts = run(left, lefts, key); right != nil {
			c.right, rights = run(right, rights, key)
		} else if len(c.left) > 1 {
			c.right = c.left
		}
		if len(c.right) > 0 {
			found = append(found, c)
		}
	}
	return found
}

// A keyedJoin joins each cohort by itself.
type keyedJoin struct {
	left, right *Set // the same in a self-join
	opts        kernels.Options
	total       float64 // the cost of all cohorts

	mutex   sync.Mutex
	ran     kernels.Stats // with the settings of the largest cohort
	largest float64
}

// joinWithin is Join for rows with keys. All threads work on a large cohort together, and each takes the others by itself.
func joinWithin(ctx context.Context, left, right *Set, opts kernels.Options, emit func([]kernels.Pair) error) (kernels.Stats, error) {
	j, threads := &keyedJoin{left: left, right: cmp.Or(right, left), opts: opts}, parallel.Threads()
	all := cohorts(left, right)
	for _, c := range all {
		j.total += c.cost()
	}
	const tasksPerThread, taskCost = 8, 1 << 22
	var large []cohort
	var tasks [][]cohort
	cost := float64(taskCost)
	for _, c := range all {
		if c.cost() > j.total/float64(tasksPerThread*threads) {
			large = append(large, c)
			continue
		}
		if cost >= taskCost {
			tasks, cost = append(tasks, nil), 0
		}
		tasks[len(tasks)-1], cost = append(tasks[len(tasks)-1], c), cost+c.cost()
	}
	if len(all) == 0 {
		j.progress(1)
	}
	err := parallel.Stream(ctx, func(ctx context.Context, send func([]kernels.Pair) error) error {
		if err := j.run(ctx, large, threads, send); err != nil {
			return err
		}
		return parallel.For(ctx, threads, len(tasks), func(_, i int) error { return j.run(ctx, tasks[i], 1, send) })
	}, emit)
	return j.ran, err
}

func (j *keyedJoin) progress(share float64) {
	if j.opts.Progress != nil && share > 0 {
		j.opts.Progress(share)
	}
}

// run joins some cohorts in turn, and sends their pairs in batches.
func (j *keyedJoin) run(ctx context.Context, some []cohort, threads int, send func([]kernels.Pair) error) (err error) {
	// Up to so many pairs for each row, scoring them all is quicker than starting a kernel.
	const fewPairs, batchPairs = 16, 1 << 15
	var batch []kernels.Pair
	add := func(pairs []kernels.Pair) error {
		if batch = append(batch, pairs...); len(batch) < batchPairs {
			return nil
		}
		defer func() { batch = nil }()
		return send(batch)
	}
	var scored int64
	var found []kernels.Pair
	share := 0.0
	for _, c := range some {
		if pairs := len(c.left) * len(c.right); pairs <= fewPairs*(len(c.left)+len(c.right)) {
			found = j.scoreAll(found[:0], c, &scored)
			err, share = add(found), share+c.cost()/j.total
		} else {
			err = j.search(ctx, c, threads, add)
		}
		if err != nil {
			return err
		}
	}
	j.note(kernels.Stats{Candidates: scored}, 0)
	if j.progress(share); len(batch) > 0 {
		return send(batch)
	}
	return nil
}

func (j *keyedJoin) note(ran kernels.Stats, cost float64) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	ran.Candidates += j.ran.Candidates
	if j.ran.Candidates = ran.Candidates; cost > j.largest {
		j.ran, j.largest = ran, cost
	}
}

// scoreAll appends the pairs of a small cohort, as a kernel would give them.
func (j *keyedJoin) scoreAll(found []kernels.Pair, c cohort, scored *int64) []kernels.Pair {
	self, k := j.left == j.right, j.opts.TopK
	for _, left := range c.left {
		start, square := len(found), j.left.Square(int(left))
		for _, right := range c.right {
			if self && (right == left || right < left && k == 0) {
				continue
			}
			if score, match := j.opts.Measure.Score(j.left.dot(int(left), j.right, int(right)), square, j.right.Square(int(right)), j.opts.Threshold); match {
				found = append(found, kernels.Pair{Left: left, Right: right, Score: score})
			}
			*scored++
		}
		if k > 0 && len(found)-start > k {
			slices.SortFunc(found[start:], ByRank)
			found = found[:start+k]
		}
	}
	return found
}

// ByRank orders the different matches of one left row, the best first.
func ByRank(a, b kernels.Pair) int {
	if a.Before(b) {
		return -1
	}
	return 1
}

// search runs a kernel on a cohort.
func (j *keyedJoin) search(ctx context.Context, c cohort, threads int, emit func([]kernels.Pair) error) error {
	pick := func(set *Set, indexes []uint32) *Set {
		picked := &Set{Rows: make([]kernels.Row, len(indexes))}
		for i, index := range indexes {
			if picked.Rows[i] = set.Rows[index]; set.Dense != nil {
				picked.Dense = append(picked.Dense, set.Dense[index])
			}
		}
		return picked
	}
	var right *Set
	if j.left != j.right {
		right = pick(j.right, c.right)
	}
	opts := j.opts
	opts.Threads, opts.Progress = threads, func(share float64) { j.progress(share * c.cost() / j.total) }
	ran, err := Join(ctx, pick(j.left, c.left), right, opts, func(pairs []kernels.Pair) error {
		for i, p := range pairs {
			pairs[i].Left, pairs[i].Right = c.left[p.Left], c.right[p.Right]
		}
		return emit(pairs)
	})
	j.note(ran, c.cost())
	return err
}
