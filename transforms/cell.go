package transforms

import (
	"context"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/state"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/timers"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/progress"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

func init() {
	beam.RegisterDoFn(&statefulCellFn{})
	beam.RegisterDoFn(&groupedCellFn{})
}

// join runs the mesh on PCollection<KV<cell, *share>> and returns PCollection<*block.Edges>.
func (g *graph) join(s beam.Scope, shares beam.PCollection) beam.PCollection {
	cells := s.Scope("Cells")
	var found, candidates, tally beam.PCollection
	if g.Params.Direct {
		found, candidates, tally = beam.ParDo3(cells, &groupedCellFn{Config: g.config}, beam.GroupByKey(cells, shares))
	} else {
		fn := &statefulCellFn{Config: g.config, Shares: state.MakeBagState[[]byte]("shares"), End: timers.InEventTime("end")}
		found, candidates, tally = beam.ParDo3(cells, fn, shares)
	}
	g.tally(tally)
	if g.Params.Columns == 1 {
		return found
	}
	return g.completeScores(s, shares, candidates)
}

// statefulCellFn collects a cell's rows in its state, and joins them when the window ends.
type statefulCellFn struct {
	Config config
	Shares state.Bag[[]byte]
	End    timers.EventTime
}

func (fn *statefulCellFn) ProcessElement(_ context.Context, w beam.Window, sp state.Provider, tp timers.Provider, _ int64, s *Parcel,
	_ func(*edges.Batch), _ func(string, *message), _ func(*stats.Tally),
) error {
	data, err := wire.Encode(s)
	if err != nil {
		return err
	}
	fn.End.Set(tp, w.MaxTimestamp().ToTime())
	return fn.Shares.Add(sp, data)
}

func (fn *statefulCellFn) OnTimer(ctx context.Context, sp state.Provider, _ timers.Provider, key int64, _ timers.Context,
	emit func(*edges.Batch), emitCandidates func(string, *message), emitTally func(*stats.Tally),
) error {
	encoded, _, err := fn.Shares.Read(sp)
	if err != nil || len(encoded) == 0 {
		return err
	}
	shares := make([]*Parcel, len(encoded))
	for i, data := range encoded {
		shares[i] = &Parcel{}
		if err := wire.Decode(data, shares[i]); err != nil {
			return err
		}
	}
	if err := fn.Shares.Clear(sp); err != nil {
		return err
	}
	return newCell(fn.Config, key, shares).run(ctx, &edgeEmitter{emit, nil}, emitCandidates, emitTally)
}

// groupedCellFn runs the same cells on the direct runner, which has no state.
type groupedCellFn struct {
	Config config

	spool *edges.Spool
}

func (fn *groupedCellFn) Setup() { fn.spool = fn.Config.newSpool() }

func (fn *groupedCellFn) ProcessElement(ctx context.Context, key int64, next func(**Parcel) bool,
	emit func(*edges.Batch), emitCandidates func(string, *message), emitTally func(*stats.Tally),
) error {
	return newCell(fn.Config, key, wire.All(next)).run(ctx, &edgeEmitter{emit, fn.spool}, emitCandidates, emitTally)
}

// newSpool returns a spool for one step's edges. Up to three steps hold some at once.
func (c config) newSpool() *edges.Spool {
	return (&edges.Spill{Memory: c.Params.Memory, Dir: c.Params.SpillDir}).NewSpool()
}

// An edgeEmitter emits edges, through a spool if the runner would hold them all in memory.
type edgeEmitter struct {
	emit  func(*edges.Batch)
	spool *edges.Spool
}

func (e *edgeEmitter) send(pairs []kernels.Pair, tally *stats.Tally) error {
	spilled, err := e.spool.Emit(pairs, e.emit)
	tally.SpilledBytes += spilled
	return err
}

// A Cell is two blocks of rows, or one, within one column.
type Cell struct {
	config
	key         Key
	left, right *rows.Set // right is nil on the diagonal
	threshold   float64
	cells       int // in the mesh
	tally       stats.Tally
}

func newCell(c config, key int64, shares []*Parcel) *Cell {
	var lefts, rights []*rows.Set
	for _, s := range shares {
		if s.right {
			rights = append(rights, s.originals)
		} else {
			lefts = append(lefts, s.originals)
		}
	}
	out := &Cell{config: c, key: unpackKey(key), left: rows.Concat(lefts), threshold: shares[0].threshold, cells: shares[0].cells}
	if !c.diagonal(out.key) {
		out.right = rows.Concat(rights)
	}
	return out
}

func (c *Cell) run(ctx context.Context, found *edgeEmitter, emitCandidates func(string, *message), emitTally func(*stats.Tally)) (err error) {
	if len(c.left.Rows) == 0 || c.right != nil && len(c.right.Rows) == 0 {
		progress.Join.Add(1 / float64(c.cells))
		return nil
	}
	start := time.Now()
	if c.Params.Columns > 1 {
		err = c.propose(ctx, emitCandidates)
	} else if err = c.match(ctx, c.left, c.right, found); err == nil && c.bothWays() {
		err = c.match(ctx, c.right, c.left, found)
	}
	if err != nil {
		return fault.Mark(err)
	}
	t := c.tally
	t.Cells, t.CellNanos, t.JoinEnd = 1, int64(time.Since(start)), time.Now().UnixNano()
	t.MaxCellNanos = t.CellNanos
	emitTally(stats.Publish(ctx, &t))
	return nil
}

// bothWays reports whether the rows of the right block need their best matches in the left one too.
func (c *Cell) bothWays() bool {
	return c.Params.TopK > 0 && c.Params.Columns == 1 && c.right != nil && !c.Goal.Against
}

func (c *Cell) progress(share float64) {
	if c.bothWays() {
		share /= 2
	}
	progress.Join.Add(share / float64(c.cells))
}

// match emits the edges between two sets. With one column their scores are final.
func (c *Cell) match(ctx context.Context, left, right *rows.Set, found *edgeEmitter) error {
	opts := c.Params.kernelOptions(c.threshold)
	opts.Progress = c.progress
	rightNumbers := left.Numbers
	if right != nil {
		rightNumbers = right.Numbers
	}
	ran, err := rows.Join(ctx, left, right, opts, func(pairs []kernels.Pair) error {
		for i, p := range pairs {
			pairs[i] = c.edge(left.Numbers[p.Left], rightNumbers[p.Right], p.Score)
		}
		return found.send(pairs, &c.tally)
	})
	c.tally.Kernel = ran
	c.tally.Candidates += ran.Candidates
	c.tally.ColumnCandidates = []int64{c.tally.Candidates}
	return err
}

// directed reports whether an edge counts only for its left class.
func (c config) directed() bool { return c.Goal.Against || c.Params.TopK > 0 && c.Params.Columns == 1 }

func (c config) edge(left, right uint32, score float64) kernels.Pair {
	return edges.New(left, right, score, c.directed())
}
