package sink

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strconv"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/rows"
)

func init() { beam.RegisterDoFn(&pairsFn{}) }

func (d *delivery) pairFields() []field {
	fields := []field{{"left", textKind}, {"right", textKind}, {"score", scoreKind}}
	if d.Options.WithText {
		fields = append(fields, field{"left_text", textKind}, field{"right_text", textKind})
	}
	return fields
}

// pairsFn writes a part of the pairs as one piece.
type pairsFn struct {
	Delivery delivery

	layout *edges.Layout
	copies *edges.CopyIndex
	*spelling
	buffers sync.Pool
}

// A spelling has what the pairs show of every row.
type spelling struct {
	rows  *records.Directory
	style *style
	ids   packed.Strings // as the style spells them
}

func (fn *pairsFn) ProcessElement(ctx context.Context, number int, nextEdges func(**edges.Batch) bool, l *edges.Layout,
	nextCopies func(**rows.Copies) bool, nextLabels func(**records.Labels) bool, emit func(*piece),
) error {
	res := fn.Delivery.result(pairsFlag)
	if fn.layout == nil {
		fn.layout, fn.copies = l, edges.IndexCopies(l.Job, l.Rows, nextCopies)
		fn.spelling = wire.Shared(fmt.Sprint(l.Job, res.Work), func() *spelling { return fn.spellRows(res, records.Resolve(wire.All(nextLabels))) })
	}
	part, err := edges.NewPart(number, l, fn.copies, wire.All(nextEdges))
	if err != nil {
		return fault.Mark(err)
	}
	var written *piece
	if res.Kind == "parquet" {
		written, err = res.writeTable(ctx, fn.Delivery.pairFields(), false, func(add func(...value) error) error { return fn.addRows(ctx, part, add) })
	} else {
		startsFile := number%(l.Parts()/len(res.Paths)) == 0
		written, err = res.writePiece(ctx, func(w io.Writer) error { return fn.writeText(ctx, res, part, startsFile, w) })
	}
	written.Part = number
	return deliver(written, err, emit)
}

func (fn *pairsFn) spellRows(res *result, rows *records.Directory) *spelling {
	s := &spelling{rows: rows}
	if res.Kind == "parquet" {
		return s
	}
	s.style = newStyle(res.Kind, fn.Delivery.pairFields(), fn.Delivery.Options.RawCSV)
	s.ids = packed.Strings{Data: make([]byte, 0, len(rows.IDs.Data)), Ends: make([]int, rows.IDs.Len())}
	for row := range s.ids.Ends {
		switch {
		case res.Kind != "mtx":
			s.ids.Data = s.style.text(s.ids.Data, rows.IDs.At(row))
		case row < fn.layout.LeftRows:
			s.ids.Data = strconv.AppendInt(s.ids.Data, int64(row+1), 10)
		default:
			s.ids.Data = strconv.AppendInt(s.ids.Data, int64(row-fn.layout.LeftRows+1), 10)
		}
		s.ids.Ends[row] = len(s.ids.Data)
	}
	return s
}

func (fn *pairsFn) advance(pairs int) {
	fn.Delivery.advance(float64(pairs) / float64(max(1, fn.layout.Pairs)))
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
		fn.advance(len(found))
		if err == nil {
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

const (
	// chunkBytes is about the size of a chunk.
	chunkBytes = 1 << 20
	// lineBytes is about what a pair's line takes besides its ids and texts.
	lineBytes = 12
)

// writeText spells and compresses chunks on all cores, and writes them in order.
func (fn *pairsFn) writeText(ctx context.Context, res *result, part *edges.Part, header bool, w io.Writer) (err error) {
	write := func(r chunk) error {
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
	chunkPairs := max(1, chunkBytes/(lineBytes+2*size/max(1, fn.layout.Rows)))
	var queue parallel.Queue[chunk]
	for lo := part.Lo; (lo < part.Hi || header) && err == nil; header = false {
		from, to, first := lo, part.Next(lo, chunkPairs), header
		err = queue.Add(func() (chunk, error) { return fn.spell(res, part, from, to, first) }, write)
		lo = to
	}
	if err == nil {
		err = queue.Drain(write)
	}
	return err
}

func (fn *pairsFn) buffer() *[]byte {
	if b, ok := fn.buffers.Get().(*[]byte); ok {
		return b
	}
	return new(make([]byte, 0, chunkBytes*5/4))
}

func (fn *pairsFn) spell(res *result, part *edges.Part, lo, hi uint32, header bool) (chunk, error) {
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
	*r.text = out
	if res.Compression == "" {
		return r, nil
	}
	defer fn.buffers.Put(r.text)
	compressed := bytes.NewBuffer((*fn.buffer())[:0])
	err := res.compress(compressed, func(w io.Writer) error {
		_, err := w.Write(out)
		return err
	})
	return chunk{new(compressed.Bytes()), r.pairs}, err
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
