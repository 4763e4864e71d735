package mesh

import (
	"context"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/state"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/timers"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/progress"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// A Cell is two blocks of rows, or one, within one column.
type Cell struct {
	Key Key
	// Right is nil if the cell joins a block with itself.
	Left, Right *rows.Set
	Plan        *plan.Plan
	// Tally takes what the cell's task counts.
	Tally stats.Tally
}

// NewCell puts a cell together from its packed key and all its parcels.
func NewCell(key int64, parcels []*Parcel) *Cell {
	var lefts, rights []*rows.Set
	for _, p := range parcels {
		if p.right {
			rights = append(rights, p.Rows)
		} else {
			lefts = append(lefts, p.Rows)
		}
	}
	c := &Cell{Key: unpackKey(key), Left: rows.Concat(lefts), Plan: &parcels[0].plan}
	if c.Key.Left != c.Key.Right || c.Plan.Mesh.Against {
		c.Right = rows.Concat(rights)
	}
	return c
}

// Progress reports that a further share of the cell's work is done.
func (c *Cell) Progress(share float64) { progress.Join.Add(share / float64(c.Plan.Mesh.Cells())) }

// A Task is what every cell of a mesh does with its rows. It reaches the workers as JSON.
type Task[Out any] interface {
	Run(ctx context.Context, c *Cell, emit func(Out)) error
}

// RegisterTask must be called for each kind of Task, from an init function.
func RegisterTask[Out any, T Task[Out]]() {
	beam.RegisterDoFn(&statefulFn[Out, T]{})
	beam.RegisterDoFn(&groupedFn[Out, T]{})
}

// RunCells collects the parcels of a PCollection<KV<cell, *Parcel>> in their cells,
// and runs the task in each: PCollection<Out>. A cell is a stateful DoFn, except
// on the direct runner, which has no state.
func RunCells[Out any, T Task[Out]](s beam.Scope, task T, direct bool, parcels beam.PCollection, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("Cells")
	var fn any = &statefulFn[Out, T]{Task: task, Parcels: state.MakeBagState[[]byte]("parcels"), End: timers.InEventTime("end")}
	if direct {
		fn, parcels = &groupedFn[Out, T]{task}, beam.GroupByKey(s, parcels)
	}
	out, tally := beam.ParDo2(s, fn, parcels)
	tallies.Add(tally)
	return out
}

// statefulFn keeps a cell's parcels in its state. The window ends when all have
// come, and then a timer runs the task.
type statefulFn[Out any, T Task[Out]] struct {
	Task T
	// Parcels are kept as bytes, since Beam would fetch any other slice item by item.
	Parcels state.Bag[[]byte]
	End     timers.EventTime
}

func (fn *statefulFn[Out, T]) ProcessElement(_ context.Context, w beam.Window, sp state.Provider, tp timers.Provider, _ int64, p *Parcel,
	_ func(Out), _ func(*stats.Tally),
) error {
	data, err := wire.Encode(p)
	if err != nil {
		return err
	}
	fn.End.Set(tp, w.MaxTimestamp().ToTime())
	return fn.Parcels.Add(sp, data)
}

func (fn *statefulFn[Out, T]) OnTimer(ctx context.Context, sp state.Provider, _ timers.Provider, key int64, _ timers.Context,
	emit func(Out), emitTally func(*stats.Tally),
) error {
	encoded, _, err := fn.Parcels.Read(sp)
	if err != nil || len(encoded) == 0 {
		return err
	}
	parcels := make([]*Parcel, len(encoded))
	for i, data := range encoded {
		parcels[i] = &Parcel{}
		if err := wire.Decode(data, parcels[i]); err != nil {
			return err
		}
	}
	if err := fn.Parcels.Clear(sp); err != nil {
		return err
	}
	return runTask(ctx, fn.Task, NewCell(key, parcels), emit, emitTally)
}

// groupedFn gets a cell's parcels from a GroupByKey.
type groupedFn[Out any, T Task[Out]] struct{ Task T }

func (fn *groupedFn[Out, T]) ProcessElement(ctx context.Context, key int64, next func(**Parcel) bool, emit func(Out), emitTally func(*stats.Tally)) error {
	return runTask(ctx, fn.Task, NewCell(key, wire.All(next)), emit, emitTally)
}

// runTask runs and times the task, unless one of the cell's blocks is empty.
func runTask[Out any, T Task[Out]](ctx context.Context, task T, c *Cell, emit func(Out), emitTally func(*stats.Tally)) error {
	if len(c.Left.Rows) == 0 || c.Right != nil && len(c.Right.Rows) == 0 {
		c.Progress(1)
		return nil
	}
	start := time.Now()
	if err := task.Run(ctx, c, emit); err != nil {
		return fault.Mark(err)
	}
	t := c.Tally.Take() // A pointer into the cell would keep its rows in memory.
	t.Cells, t.CellNanos, t.JoinEnd = 1, int64(time.Since(start)), time.Now().UnixNano()
	t.MaxCellNanos = t.CellNanos
	emitTally(stats.Publish(ctx, t))
	return nil
}
