package sink

import (
	"bytes"
	"context"
	"io"
	"strconv"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/progress"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() { beam.RegisterDoFn(&pairsFn{}) }

func (p *delivery) pairFields() []field {
	fields := []field{{"left", textKind}, {"right", textKind}, {"score", scoreKind}}
	if p.Options.WithText {
		fields = append(fields, field{"left_text", textKind}, field{"right_text", textKind})
	}
	return fields
}

// pairsFn expands a part's edges into a piece of the pairs. With TopK it also
// counts them, which no earlier step can.
type pairsFn struct {
	Delivery delivery

	layout  *edges.Layout
	copies  *edges.CopyIndex
	rows    *records.Directory
	style   *style
	ids     packed.Strings // as the style spells them
	buffers sync.Pool
}

func (fn *pairsFn) ProcessElement(ctx context.Context, number int, nextEdges func(**edges.Batch) bool, l *edges.Layout,
	nextCopies func(**rows.Copies) bool, nextLabels func(**records.Labels) bool, emit func(*piece), emitTally func(*stats.Tally),
) error {
	t := fn.Delivery.result(pairsFlag)
	if fn.layout == nil {
		fn.layout, fn.copies = l, edges.IndexCopies(l.Rows, nextCopies)
		if t != nil {
			fn.spellIDs(t, records.Resolve(wire.All(nextLabels)))
		}
	}
	part, err := edges.NewPart(number, l, fn.copies, wire.All(nextEdges))
	if err != nil {
		return fault.Mark(err)
	}
	if l.TopK > 0 {
		emitTally(countBest(part, l))
	}
	if t == nil {
		return nil
	}
	var written *piece
	var pairs int64
	if t.Kind == "parquet" {
		written, err = t.writeTable(ctx, fn.Delivery.pairFields(), false, func(add func(...value) error) error { return fn.addRows(ctx, part, add) })
	} else {
		written, err = t.writePiece(ctx, func(w io.Writer) (err error) {
			pairs, err = fn.writeText(ctx, t, part, number%(l.Parts()/len(t.Paths)) == 0, w)
			return err
		})
	}
	if err != nil {
		return fault.Mark(err)
	}
	written.Part, written.Rows = number, pairs
	emit(written)
	return nil
}

func countBest(part *edges.Part, l *edges.Layout) *stats.Tally {
	t := &stats.Tally{Found: stats.Histogram{Top: l.Top, Counts: make([]float64, stats.Bins)}}
	part.Each(part.Lo, part.Hi, func(_ uint32, found []edges.Match) {
		t.Pairs += int64(len(found))
		for _, m := range found {
			t.Found.Counts[stats.Bin(m.Score, l.Top)]++
		}
	})
	return t
}

func (fn *pairsFn) spellIDs(t *result, rows *records.Directory) {
	if fn.rows = rows; t.Kind == "parquet" {
		return
	}
	fn.style = newStyle(t.Kind, fn.Delivery.pairFields(), fn.Delivery.Options.RawCSV)
	fn.ids = packed.Strings{Data: make([]byte, 0, len(rows.IDs.Data)), Ends: make([]int, rows.IDs.Len())}
	for row := range fn.ids.Ends {
		switch {
		case t.Kind != "mtx":
			fn.ids.Data = fn.style.text(fn.ids.Data, rows.IDs.At(row))
		case row < fn.layout.LeftRows:
			fn.ids.Data = strconv.AppendInt(fn.ids.Data, int64(row+1), 10)
		default:
			fn.ids.Data = strconv.AppendInt(fn.ids.Data, int64(row-fn.layout.LeftRows+1), 10)
		}
		fn.ids.Ends[row] = len(fn.ids.Data)
	}
}

func (fn *pairsFn) advance(pairs int) {
	progress.Write.Add(float64(pairs) / float64(max(1, fn.layout.Pairs)))
}

func (fn *pairsFn) addRows(ctx context.Context, part *edges.Part, add func(...value) error) (err error) {
	row := make([]value, len(fn.Delivery.pairFields()))
	part.Each(part.Lo, part.Hi, func(left uint32, found []edges.Match) {
		for i := 0; i < len(found) && err == nil; i++ {
			m := found[i]
			row[0].text, row[1].text, row[2].number = fn.rows.IDs.At(int(left)), fn.rows.IDs.At(int(m.Right)), m.Score
			if len(row) > 3 {
				row[3].text, row[4].text = fn.rows.Texts[left], fn.rows.Texts[m.Right]
			}
			err = add(row...)
		}
		if fn.advance(len(found)); err == nil {
			err = ctx.Err()
		}
	})
	return err
}

// A chunk is the text of some consecutive left rows' pairs.
type chunk struct {
	text  *[]byte
	pairs int
}

// writeText spells and compresses runs of about a megabyte on all cores, and writes them in order.
func (fn *pairsFn) writeText(ctx context.Context, t *result, part *edges.Part, header bool, w io.Writer) (pairs int64, err error) {
	write := func(r chunk) error {
		pairs += int64(r.pairs)
		fn.advance(r.pairs)
		if _, err := w.Write(*r.text); err != nil {
			return err
		}
		fn.buffers.Put(r.text)
		return ctx.Err()
	}
	size := len(fn.ids.Data)
	for i := 0; fn.Delivery.Options.WithText && i < len(fn.rows.Texts); i++ {
		size += len(fn.rows.Texts[i])
	}
	chunkPairs := max(1, 1<<20/(12+2*size/max(1, fn.layout.Rows)))
	var queue parallel.Queue[chunk]
	for lo := part.Lo; (lo < part.Hi || header) && err == nil; header = false {
		from, to, first := lo, part.Next(lo, chunkPairs), header
		err = queue.Add(func() (chunk, error) { return fn.spell(t, part, from, to, first) }, write)
		lo = to
	}
	if err == nil {
		err = queue.Drain(write)
	}
	return pairs, err
}

func (fn *pairsFn) buffer() *[]byte {
	if b, ok := fn.buffers.Get().(*[]byte); ok {
		return b
	}
	return new(make([]byte, 0, 1<<20+1<<18))
}

func (fn *pairsFn) spell(t *result, part *edges.Part, lo, hi uint32, header bool) (chunk, error) {
	r, s := chunk{text: fn.buffer()}, fn.style
	out := (*r.text)[:0]
	if header {
		out = append(out, s.header...)
	}
	var head, tail []byte // what precedes and follows the right id
	score := -1.0
	part.Each(lo, hi, func(left uint32, found []edges.Match) {
		r.pairs += len(found)
		head = append(append(append(head[:0], s.before[0]...), fn.ids.At(int(left))...), s.before[1]...)
		for _, m := range found {
			if m.Score != score || len(s.before) > 3 {
				score, tail = m.Score, fn.appendTail(tail[:0], left, m)
			}
			out = append(append(append(out, head...), fn.ids.At(int(m.Right))...), tail...)
		}
	})
	if *r.text = out; t.Compression == "" {
		return r, nil
	}
	defer fn.buffers.Put(r.text)
	packed := bytes.NewBuffer((*fn.buffer())[:0])
	err := t.compress(packed, func(w io.Writer) error {
		_, err := w.Write(out)
		return err
	})
	return chunk{new(packed.Bytes()), r.pairs}, err
}

func (fn *pairsFn) appendTail(out []byte, left uint32, m edges.Match) []byte {
	s := fn.style
	out = s.score(append(out, s.before[2]...), m.Score)
	if len(s.before) > 3 {
		out = s.text(append(out, s.before[3]...), fn.rows.Texts[left])
		out = s.text(append(out, s.before[4]...), fn.rows.Texts[m.Right])
	}
	return append(out, s.end...)
}
