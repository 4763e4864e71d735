package prefixes

import (
	"context"
	"math/bits"
	"slices"
	"sort"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/base/simd"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// lists is the entries of one column, sorted into their lists without being moved.
type lists struct {
	plan *plan.Plan
	// Entry number n is in rack n/rackEntries. Those from firstRight on are of the right side.
	racks      []entries
	firstRight uint32
	// keys has list<<32 | number for each entry, in order.
	keys []uint64
}

const rackEntries = 256

// sortedEntryBytes is what sorting takes for each entry.
const sortedEntryBytes = 16

func newLists(left, right []entries, pl *plan.Plan) *lists {
	l, size, total, names := &lists{plan: pl}, sketchAt+pl.SketchBytes, 0, uint32(0)
	for _, e := range slices.Concat(left, right) {
		total += len(e) / size
	}
	l.keys = make([]uint64, 0, total)
	for _, side := range [][]entries{left, right} {
		l.firstRight = uint32(len(l.racks) * rackEntries)
		for _, e := range side {
			for rack := range slices.Chunk(e, rackEntries*size) {
				for i := range len(rack) / size {
					name := entry(rack[i*size:]).number(listAt)
					l.keys, names = append(l.keys, uint64(name)<<32|uint64(len(l.racks)*rackEntries+i)), names|name
				}
				l.racks = append(l.racks, rack)
			}
		}
	}
	l.keys, _ = radix.Sort(l.keys, nil, 32, bits.Len32(names))
	return l
}

func (l *lists) entry(key uint64) entry {
	size, number := sketchAt+l.plan.SketchBytes, uint32(key)
	return entry(l.racks[number/rackEntries][int(number%rackEntries)*size:][:size])
}

// first returns the first list among some keys.
func first(keys []uint64) []uint64 {
	n := 1
	for n < len(keys) && keys[n]>>32 == keys[0]>>32 {
		n++
	}
	return keys[:n]
}

// sides returns a list's left and right entries, which are the same if it joins itself.
func (l *lists) sides(keys []uint64) (left, right []uint64, self bool) {
	if joinsItself(uint32(keys[0]>>32), l.plan) {
		return keys, keys, true
	}
	n := sort.Search(len(keys), func(i int) bool { return uint32(keys[i]) >= l.firstRight })
	return keys[:n], keys[n:], false
}

// A task is some whole lists, or if right is set, two stretches of a long one.
type task struct {
	left, right []uint64
	self        bool
}

// taskEntries is small enough for threads to share a long list, and for a task's sketches to stay in the cache.
const taskEntries = 1 << 13

// tasks cuts the work up, and returns the tasks of long lists first.
func (l *lists) tasks() []task {
	var long, short []task
	for start, at := 0, 0; at < len(l.keys); {
		list := first(l.keys[at:])
		if at += len(list); len(list) <= taskEntries {
			if at-start >= taskEntries || at == len(l.keys) {
				short, start = append(short, task{left: l.keys[start:at]}), at
			}
			continue
		}
		short, start = append(short, task{left: l.keys[start : at-len(list)]}), at
		left, right, self := l.sides(list)
		for i := 0; i < len(left); i += taskEntries {
			for j := 0; j < len(right) && (j <= i || !self); j += taskEntries {
				long = append(long, task{left[i:min(len(left), i+taskEntries)], right[j:min(len(right), j+taskEntries)], self && i == j})
			}
		}
	}
	return append(long, short...)
}

// A matcher is one thread's state.
type matcher struct {
	*lists
	lister      simd.Lister
	left, right loaded
	touched     byte     // keeps the loads of touch from being optimised away
	_           [64]byte // keeps two threads' counters off one cache line
}

// loaded is one side of a list, in the form that a simd.Lister takes.
type loaded struct {
	entries   []simd.Entry
	sketches  simd.Sketches
	addresses []uint32
}

func (to *loaded) load(l *lists, keys []uint64) {
	s := &to.sketches
	to.entries, to.addresses, s.Size, s.Bytes, s.Scales = to.entries[:0], to.addresses[:0], l.plan.SketchBytes, s.Bytes[:0], s.Scales[:0]
	for i, key := range keys {
		e := l.entry(key)
		to.entries = append(to.entries, simd.Entry{Row: uint32(i), Norm: e.float(normAt), Rarer: e.number(rarerAt)})
		to.addresses, s.Scales, s.Bytes = append(to.addresses, e.number(addressAt)), append(s.Scales, e.float(scaleAt)), append(s.Bytes, e[sketchAt:]...)
	}
}

// touch brings some entries into the cache. They lie scattered, and in so short a loop the CPU waits for many at once.
func (m *matcher) touch(keys []uint64) {
	const lineBytes = 64
	for _, key := range keys {
		e := m.entry(key)
		m.touched += e[0] + e[min(lineBytes, len(e)-1)] + e[len(e)-1]
	}
}

func (m *matcher) run(ctx context.Context, t task, propose func(left, right uint32) error) error {
	if t.right != nil {
		m.touch(t.left)
		m.touch(t.right)
		return m.match(ctx, t.left, t.right, t.self, propose)
	}
	const aheadEntries = 512
	for keys, ahead := t.left, 0; len(keys) > 0; {
		list := first(keys)
		if ahead < len(list) {
			more := keys[ahead:min(len(keys), len(list)+aheadEntries)]
			m.touch(more)
			ahead += len(more)
		}
		ahead -= len(list)
		if keys = keys[len(list):]; len(list) > 1 {
			left, right, self := m.sides(list)
			if err := m.match(ctx, left, right, self, propose); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *matcher) match(ctx context.Context, leftKeys, rightKeys []uint64, self bool, propose func(left, right uint32) error) error {
	left, right := &m.left, &m.left
	if left.load(m.lists, leftKeys); !self {
		right = &m.right
		right.load(m.lists, rightKeys)
	}
	m.lister.Left, m.lister.Right = &left.sketches, &right.sketches
	return m.lister.Match(ctx, left.entries, right.entries, self, func(x, y simd.Entry) error { return propose(left.addresses[x.Row], right.addresses[y.Row]) })
}

// match calls propose, on all cores, with the addresses of the pairs that might match. A pair may come more than
// once. Workers are numbered below parallel.Threads. It returns how many pairs of sketches it multiplied.
func (l *lists) match(ctx context.Context, opts kernels.Options, progress func(share float64), propose func(worker int, left, right uint32) error) (visits int64, err error) {
	engine, err := simd.Find(opts.SIMD)
	if err != nil {
		return 0, err
	}
	tasks, matchers := l.tasks(), make([]matcher, parallel.Threads())
	for i := range matchers {
		matchers[i] = matcher{lists: l, lister: simd.Lister{Engine: engine, Need: need(opts.Measure, l.plan)}}
	}
	err = parallel.For(ctx, len(matchers), len(tasks), func(worker, i int) error {
		defer progress(1 / float64(len(tasks)))
		return matchers[worker].run(ctx, tasks[i], func(left, right uint32) error { return propose(worker, left, right) })
	})
	for i := range matchers {
		visits += matchers[i].lister.Visits
	}
	return visits, err
}
