package sink

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"strconv"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

func init() { beam.RegisterDoFn(&pairsFn{}) }

func (d *delivery) pairFields() []field {
	fields := []field{{"left", textKind}, {"right", textKind}, {"score", scoreKind}}
	if d.Options.WithText {
		fields = append(fields, field{"left_text", textKind}, field{"right_text", textKind})
	}
	return fields
}

// writePairs makes a piece of each part.
func writePairs(s beam.Scope, d delivery, r Results, index *labels.Index, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("Pairs")
	textBytes := 0
	if d.Options.WithText {
		textBytes = input.WholeTexts
	}
	pieces, tally := beam.ParDo2(s, &pairsFn{Delivery: d}, index.ForParts(s, r.Parts, r.Layout, r.Copies, textBytes), wire.Side(r.Layout), wire.Side(r.Copies))
	tallies.Add(tally)
	return pieces
}

// pairsFn writes a part of the pairs as one piece.
type pairsFn struct {
	Delivery delivery

	copies  *edges.CopyIndex
	buffers sync.Pool
}

// A partWriter has all that one part's pairs show.
type partWriter struct {
	*pairsFn
	res    *result
	layout *edges.Layout
	part   *edges.Part
	// style is nil for Parquet. Otherwise the ids in labels are as it spells them.
	style  *style
	labels *labels.Directory
}

func (fn *pairsFn) ProcessElement(ctx context.Context, number int, next func(**wire.Either[edges.Batch, labels.Excerpt]) bool,
	l *edges.Layout, nextCopies func(**rows.Copies) bool, emit func(*piece), emitTally func(*stats.Tally),
) (err error) {
	if fn.copies == nil {
		fn.copies = edges.IndexCopies(l.Job, l.Rows, nextCopies)
	}
	w, tally := &partWriter{pairsFn: fn, res: fn.Delivery.result(pairsFlag), layout: l}, &stats.Tally{}
	var spell labels.Speller
	if w.res.Kind != "parquet" {
		w.style, spell = newStyle(w.res.Kind, fn.Delivery.pairFields(), fn.Delivery.Options.RawCSV), w.spellID
	}
	batches, excerpts := wire.Both(next)
	if w.part, err = edges.NewPart(number, l, fn.copies, batches); err == nil {
		w.labels, err = labels.NewDirectory(l, excerpts, spell, tally)
	}
	if err != nil {
		return fault.Mark(err)
	}
	var written *piece
	if w.style == nil {
		written, err = w.res.writeTable(ctx, table{fields: fn.Delivery.pairFields(), budget: l.Budget}, func(add func(...value) error) error { return w.addRows(ctx, add) })
	} else {
		startsFile := number%(l.Parts()/len(w.res.Paths)) == 0
		written, err = w.res.writePiece(ctx, func(to io.Writer) error { return w.writeText(ctx, startsFile, to) })
	}
	written.Part = number
	emitTally(tally)
	return deliver(written, cmp.Or(w.labels.Err(), err), emit)
}

func (w *partWriter) spellID(out []byte, row uint32, id []byte) []byte {
	switch {
	case w.res.Kind != "mtx":
		return w.style.text(out, id)
	case int(row) < w.layout.LeftRows:
		return strconv.AppendInt(out, int64(row)+1, 10)
	}
	return strconv.AppendInt(out, int64(int(row)-w.layout.LeftRows+1), 10)
}

func (w *partWriter) advance(pairs int) {
	w.Delivery.advance(float64(pairs) / float64(max(1, w.layout.Pairs)))
}

func (w *partWriter) addRows(ctx context.Context, add func(...value) error) (err error) {
	row := make([]value, len(w.Delivery.pairFields()))
	var matches []edges.Match
	var scratch [4][]byte
	for left := w.part.Lo; left < w.part.Hi && err == nil; left++ {
		found := w.part.Matches(left, &matches)
		for i := 0; i < len(found) && err == nil; i++ {
			m := found[i]
			row[0].text, row[1].text, row[2].number = w.labels.ID(left, &scratch[0]), w.labels.ID(m.Right, &scratch[1]), m.Score
			if len(row) > 3 {
				row[3].text, row[4].text = w.labels.Text(left, &scratch[2]), w.labels.Text(m.Right, &scratch[3])
			}
			err = add(row...)
		}
		w.advance(len(found))
		err = cmp.Or(err, ctx.Err())
	}
	return err
}

// A span is the pairs of the left rows from lo up to hi, but for the first so many of row lo.
type span struct {
	lo, hi uint32
	skip   int
}

// A chunk is the text of a span, or of its start if the whole is too long.
type chunk struct {
	text  *[]byte
	pairs int
	rest  span
}

const (
	// chunkBytes is about the size of a chunk. One row may have far more, so a chunk ends at maxChunkBytes.
	chunkBytes, maxChunkBytes = 1 << 20, 3 << 20
	// lineBytes is about what a pair's line takes besides its ids and texts.
	lineBytes = 12
)

// writeText spells and compresses chunks on all cores, and writes them in order.
func (w *partWriter) writeText(ctx context.Context, header bool, to io.Writer) (err error) {
	write := func(c chunk) (err error) {
		for err == nil {
			w.advance(c.pairs)
			_, err = to.Write(*c.text)
			w.buffers.Put(c.text)
			if err = cmp.Or(err, ctx.Err()); err != nil || c.rest.lo == c.rest.hi {
				break
			}
			c, err = w.spell(c.rest, false)
		}
		return err
	}
	chunkPairs := max(1, chunkBytes/(lineBytes+2*w.labels.Bytes))
	var queue parallel.Queue[chunk]
	for lo := w.part.Lo; (lo < w.part.Hi || header) && err == nil; header = false {
		next, first := span{lo: lo, hi: w.part.Next(lo, chunkPairs)}, header
		err = queue.Add(func() (chunk, error) { return w.spell(next, first) }, write)
		lo = next.hi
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

func (w *partWriter) spell(from span, header bool) (chunk, error) {
	c, s := chunk{text: w.buffer(), rest: from}, w.style
	out := (*c.text)[:0]
	if header {
		out = append(out, s.header...)
	}
	var head, tail, scratch []byte // what precedes and follows the right id
	var matches []edges.Match
	score := -1.0
	for c.rest.lo < c.rest.hi && len(out) < maxChunkBytes {
		left := c.rest.lo
		found, n := w.part.Matches(left, &matches)[c.rest.skip:], 0
		if len(found) > 0 {
			head = append(append(append(head[:0], s.before[0]...), w.labels.ID(left, &scratch)...), s.before[1]...)
		}
		for ; n < len(found) && len(out) < maxChunkBytes; n++ {
			m := found[n]
			if m.Score != score || len(s.before) > 3 {
				score, tail = m.Score, w.appendTail(tail[:0], left, m, &scratch)
			}
			out = append(append(append(out, head...), w.labels.ID(m.Right, &scratch)...), tail...)
		}
		if c.pairs, c.rest.skip = c.pairs+n, c.rest.skip+n; n == len(found) {
			c.rest.lo, c.rest.skip = left+1, 0
		}
	}
	*c.text = out
	if w.res.Compression == "" {
		return c, nil
	}
	defer w.buffers.Put(c.text)
	compressed := bytes.NewBuffer((*w.buffer())[:0])
	err := w.res.compress(compressed, func(to io.Writer) error {
		_, err := to.Write(out)
		return err
	})
	return chunk{new(compressed.Bytes()), c.pairs, c.rest}, err
}

func (w *partWriter) appendTail(out []byte, left uint32, m edges.Match, scratch *[]byte) []byte {
	s := w.style
	out = s.score(append(out, s.before[2]...), m.Score)
	if len(s.before) > 3 {
		out = s.text(append(out, s.before[3]...), w.labels.Text(left, scratch))
		out = s.text(append(out, s.before[4]...), w.labels.Text(m.Right, scratch))
	}
	return append(out, s.end...)
}
