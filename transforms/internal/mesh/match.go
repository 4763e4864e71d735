package mesh

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { RegisterTask[rows.Crate, *edges.Batch, *matchTask]() }

// matchTask runs the kernel on a cell, and emits its edges.
type matchTask struct {
	Settings Settings

	spool *spill.Spool
}

// A Matcher finds the edges among rows that are in memory, such as a cell's.
type Matcher struct {
	Settings Settings
	Plan     *plan.Plan
	Tally    *stats.Tally
	// Progress is told of each further share of the work, and Send gets the edges.
	Progress func(share float64)
	Send     func(edges.List) error
}

func (t *matchTask) Run(ctx context.Context, c *Cell[rows.Crate], emit func(*edges.Batch)) error {
	if t.spool == nil {
		t.spool = t.Settings.Budget.NewSpool()
	}
	left, right, err := c.Sets(ctx, c.Weighting.UnpackAll)
	if err == nil && c.Plan.Shape.Hashed {
		left, right, err = rows.Number(ctx, left, right)
	} else if err == nil && c.Plan.Mesh.Blocks > 1 {
		rows.Renumber(c.Plan.Shape.Dims, left, right)
	}
	if err != nil {
		return err
	}
	send := func(list edges.List) error { return edges.Emit(t.spool, list, &c.Tally, emit) }
	return Matcher{t.Settings, c.Plan, &c.Tally, c.Progress, send}.Match(ctx, left, right)
}

// Match joins two sets, or left with itself if right is nil. With TopK it may send more than each row's best.
func (m Matcher) Match(ctx context.Context, left, right *rows.Set) error {
	opts := m.Settings.Kernel
	opts.Threshold, opts.Progress = m.Plan.Threshold, m.Progress
	if opts.TopK == 0 {
		return m.join(ctx, left, right, opts, m.Send)
	}
	return m.best(ctx, left, right, opts)
}

// MatchBytes is what a kernel takes for each of the best matches that it holds.
const MatchBytes = 24

// RankingBytes returns what a kernel takes besides, to find the best matches among some rows: an index of all their weights, and its longest list.
// The dense kernel has neither.
func RankingBytes(shape plan.Shape, count, nonzeros int64) int64 {
	const rowBytes, nonzeroBytes = 128, 8
	if shape.Dense {
		return 0
	}
	return rowBytes*count + nonzeroBytes*nonzeros
}

var errNoRoom = errors.New("the matches do not fit")

// best emits at least the best matches of each left row. With one collection no other
// cell has these two blocks, so the right rows need theirs too.
func (m Matcher) best(ctx context.Context, left, right *rows.Set, opts kernels.Options) error {
	shape, working := m.Plan.Shape, m.Settings.Budget.Room(m.Plan.Mesh.Cells())
	count := int64(len(left.Rows))
	if right != nil {
		count += int64(len(right.Rows))
	}
	nonzeros := count * shape.Shared / int64(shape.Rows)
	spare := working - rows.JoinBytes(count, nonzeros, int64(shape.Dims), shape.NonzeroBytes()) - RankingBytes(shape, count, nonzeros)
	room, k := max(spare, working/8)/MatchBytes, min(int64(opts.TopK), count) // in matches
	stretchRows := int(max(1, room/k))
	// A large k is often meant as no limit, and a threshold then leaves few matches. If so, one pass finds them all.
	if opts.Threshold > 0 && int64(stretchRows) < count {
		if err := m.all(ctx, left, right, opts, int(room/2)); !errors.Is(err, errNoRoom) {
			return err
		}
	}
	sides := [][2]*rows.Set{{left, right}}
	if right != nil && !m.Plan.Mesh.Against {
		sides = append(sides, [2]*rows.Set{right, left})
	}
	for _, side := range sides {
		queries, targets := side[0], side[1]
		for lo := 0; lo < len(queries.Rows); lo += stretchRows {
			hi, opts := min(len(queries.Rows), lo+stretchRows), opts
			share := float64(hi-lo) / float64(len(queries.Rows)*len(sides))
			opts.Progress = func(done float64) { m.Progress(done * share) }
			stretch, against := queries.Stretch(lo, hi), targets
			if targets == nil && len(stretch.Rows) < len(queries.Rows) {
				against, opts.TopK = queries, int(k)+1 // A row will be among its own matches.
			}
			if err := m.join(ctx, stretch, against, opts, m.Send); err != nil {
				return err
			}
		}
	}
	return nil
}

// all emits every match for both its rows, or nothing if they are more than most.
func (m Matcher) all(ctx context.Context, left, right *rows.Set, opts kernels.Options, most int) error {
	var found []edges.List
	opts.TopK, opts.Progress = 0, nil
	err := m.join(ctx, left, right, opts, func(list edges.List) error {
		if found, most = append(found, list), most-len(list); most < 0 {
			return errNoRoom
		}
		return nil
	})
	for i := 0; i < len(found) && err == nil; i++ {
		list := found[i]
		for _, p := range found[i] {
			if !m.Plan.Mesh.Against {
				list = append(list, kernels.Pair{Left: p.Right, Right: p.Left, Score: p.Score})
			}
		}
		found[i], err = nil, m.Send(list)
	}
	if err == nil {
		m.Progress(1)
	}
	return err
}

// join passes on the edges between two sets, or within left if right is nil.
func (m Matcher) join(ctx context.Context, left, right *rows.Set, opts kernels.Options, use func(edges.List) error) error {
	rightNumbers, tally := cmp.Or(right, left).Numbers, m.Tally
	ran, err := rows.Join(ctx, left, right, opts, func(pairs []kernels.Pair) error {
		for i, p := range pairs {
			pairs[i] = edges.New(left.Numbers[p.Left], rightNumbers[p.Right], p.Score, m.Settings.Directed)
		}
		return use(slices.DeleteFunc(pairs, func(p kernels.Pair) bool { return p.Left == p.Right && !m.Plan.Mesh.Against }))
	})
	tally.Kernel = ran
	tally.Candidates += ran.Candidates
	tally.ColumnCandidates = map[int]int64{0: tally.Candidates}
	return err
}
