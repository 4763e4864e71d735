package recall

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// The input is its sheaves, in as few portions as fit in memory one at a time.
type input struct {
	portions [][]*index.Frame
	copies   packed.Bitmap
	// only is the portion if there is just one, which then serves all splits.
	only portion
	// A failure to read it is kept here, since all DoFns of a process share the input.
	err error
}

func readInput(s *Settings, shape *plan.Shape, next func(**index.Frame) bool, copies func(**rows.Copies) bool, tally *stats.Tally) *input {
	in := &input{copies: packed.NewBitmap(shape.Rows)}
	for batch := new(*rows.Copies); copies(batch); {
		for _, c := range (*batch).List {
			in.copies.Add(c.Row)
		}
	}
	var frames []*index.Frame
	for f, spool := new(*index.Frame), s.Cells.Budget.NewPrivateSpool(); next(f) && in.err == nil; {
		own := **f
		if !s.Cells.Budget.Direct { // They came in memory.
			payload, _ := own.Payload.Open()
			if own.Payload, in.err = spill.Hold(spool, payload); in.err == nil {
				tally.Held(stats.Index, own.Payload)
			}
		}
		frames = append(frames, &own)
	}
	slices.SortFunc(frames, func(a, b *index.Frame) int { return cmp.Compare(a.Order, b.Order) })
	bytes := int64(math.MaxInt64)
	for _, f := range frames {
		if bytes >= room(s.Cells.Budget) {
			in.portions, bytes = append(in.portions, nil), 0
		}
		last := &in.portions[len(in.portions)-1]
		*last, bytes = append(*last, f), bytes+s.joinBytes(int64(f.Count), int64(f.Nonzeros), f.Size)
		if !s.Shingles && !s.Vectors.StaysDense() {
			const tableGrowth = 10 // A term has eight bytes in a sheaf.
			bytes += tableGrowth * f.Size
		}
	}
	if len(in.portions) == 1 && in.err == nil {
		in.only, in.err = in.open(s, 0)
	}
	return in
}

// A portion is some originals of the input, ready to be joined with saved rows. It is safe for concurrent use.
type portion interface {
	// newReader returns one for a thread.
	newReader() reader
	// join passes on the edges between the portion and what its readers have returned. It counts its work in the tally.
	join(ctx context.Context, saved *rows.Set, pl *plan.Plan, tally *stats.Tally, keep func(edges.List) error) error
}

// A reader returns the rows of a sheaf, numbered from first. It leaves out those in skip, which may be nil, and those that can match none of its portion.
type reader func(data []byte, h index.Heading, first uint32, skip packed.Bitmap) (*rows.Set, error)

func newReaders(p portion) []reader {
	readers := make([]reader, parallel.Threads())
	for i := range readers {
		readers[i] = p.newReader()
	}
	return readers
}

// A loaded is the sheaves of a portion, in memory.
type loaded struct {
	frames   []*index.Frame
	payloads [][]byte
	copies   packed.Bitmap
}

// read returns the originals.
func (l loaded) read(p portion) (*rows.Set, error) {
	sets, readers := make([]*rows.Set, len(l.frames)), newReaders(p)
	err := parallel.For(context.Background(), len(readers), len(sets), func(worker, i int) (err error) {
		sets[i], err = readers[worker](l.payloads[i], l.frames[i].Heading, uint32(l.frames[i].Order), l.copies)
		return err
	})
	if err != nil {
		return nil, err
	}
	return rows.Concat(sets), nil
}

// open returns portion i.
func (in *input) open(s *Settings, i int) (portion, error) {
	if in.only != nil {
		return in.only, nil
	}
	l := loaded{in.portions[i], make([][]byte, len(in.portions[i])), in.copies}
	err := parallel.For(context.Background(), parallel.Threads(), len(l.frames), func(_, i int) error {
		payload, err := l.frames[i].Payload.Open()
		if err == nil {
			l.payloads[i] = payload.Bytes()
		}
		return err
	})
	switch {
	case err != nil:
		return nil, err
	case s.Shingles:
		return openHashed(s, l)
	}
	return openWeighed(s, l)
}
