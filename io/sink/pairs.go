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

// writePairs makes a piece of each part.
func writePairs(s beam.Scope, d delivery, r Results, files beam.PCollection, store *labels.Store, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("Pairs")
	parts := store.ForParts(s, r.Parts, r.Layout, r.Copies, d.Options.wanted())
	pieces, tally := beam.ParDo2(s, &pairsFn{Delivery: d}, parts, wire.Side(r.Layout), wire.Side(r.Copies), wire.Side(files))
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
	pairColumns
	res    *result
	layout *edges.Layout
	part   *edges.Part
	// style is nil for Parquet. Otherwise the ids in labels are as it spells them.
	style  *style
	labels *labels.Directory
}

func (fn *pairsFn) ProcessElement(ctx context.Context, number int, next func(**wire.Either[edges.Batch, labels.Excerpt]) bool,
	l *edges.Layout, nextCopies func(**rows.Copies) bool, manifest *input.Manifest, emit func(*piece), emitTally func(*stats.Tally),
) (err error) {
	if fn.copies == nil {
		fn.copies = edges.IndexCopies(l.Job, l.Rows, nextCopies)
	}
	w, tally := &partWriter{pairsFn: fn, pairColumns: fn.Delivery.Options.pairColumns(manifest), res: fn.Delivery.result(pairsFlag), layout: l}, &stats.Tally{}
	var spell labels.Speller
	if !w.res.inParquet() {
		w.style, spell = newStyle(w.res.Kind, w.fields, fn.Delivery.Options.RawCSV), w.spellID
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
		written, err = w.res.writeTable(ctx, table{fields: w.fields, budget: l.Budget}, func(add func(...value) error) error { return w.addRows(ctx, add) })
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
	case int(row) < w.layout.InputStart || int(row) >= w.layout.LeftRows && w.layout.SavedRows > 0: // Its id is its number.
		return append(out, id...)
	case int(row) < w.layout.LeftRows:
		return strconv.AppendInt(out, w.layout.HistoryRows()+int64(int(row)-w.layout.InputStart+1), 10)
	}
	return strconv.AppendInt(out, int64(int(row)-w.layout.LeftRows+1), 10)
}

// noMatch stands for the match of a row that has none. No pair has a score of 0.
var noMatch edges.Match

// lines returns a match for each line of a left row. They may be in scratch.
func (w *partWriter) lines(left uint32, scratch *[]edges.Match) []edges.Match {
	found := w.part.Matches(left, scratch)
	if len(found) == 0 && w.Delivery.Options.Unmatched && int(left) >= w.layout.InputStart {
		*scratch = append((*scratch)[:0], noMatch)
		return *scratch
	}
	return found
}

// advance reports that some more lines are written. With Unmatched it knows only the most that there can be.
func (w *partWriter) advance(lines int) {
	most := w.layout.Pairs
	if w.Delivery.Options.Unmatched {
		most += int64(w.layout.InputRows())
	}
	w.Delivery.advance(float64(lines) / float64(max(1, most)))
}

func (w *partWriter) addRows(ctx context.Context, add func(...value) error) (err error) {
	row, extras := make([]value, len(w.fields)), extraReader{pairColumns: w.pairColumns, labels: w.labels}
	var matches []edges.Match
	var scratch [2][]byte
	for left := w.part.Lo; left < w.part.Hi && err == nil; left++ {
		found := w.lines(left, &matches)
		if len(found) > 0 {
			row[0].text = w.labels.ID(left, &scratch[0])
			extras.load(0, left)
		}
		for i := 0; i < len(found) && err == nil; i++ {
			m := found[i]
			if row[1], row[2].number = (value{missing: true}), m.Score; m != noMatch {
				row[1] = value{text: w.labels.ID(m.Right, &scratch[1])}
				extras.load(1, m.Right)
			}
			for i := range w.extras {
				row[firstExtra+i] = extras.value(i, m != noMatch)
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
	score, extras := -1.0, extraReader{pairColumns: w.pairColumns, labels: w.labels}
	for c.rest.lo < c.rest.hi && len(out) < maxChunkBytes {
		left := c.rest.lo
		found, n := w.lines(left, &matches)[c.rest.skip:], 0
		if len(found) > 0 {
			extras.load(0, left)
			head = append(append(append(head[:0], s.before[0]...), w.labels.ID(left, &scratch)...), s.before[1]...)
		}
		for ; n < len(found) && len(out) < maxChunkBytes; n++ {
			m := found[n]
			if m.Score != score || len(w.extras) > 0 {
				score, tail = m.Score, s.appendTail(tail[:0], m, &extras)
			}
			if m == noMatch {
				out = append(append(append(out, head...), s.null...), tail...)
				continue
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

// appendTail appends what follows the right id of a pair.
func (s *style) appendTail(out []byte, m edges.Match, extras *extraReader) []byte {
	if out = append(out, s.before[2]...); m == noMatch {
		out = append(out, s.null...)
	} else {
		out = s.score(out, m.Score)
		extras.load(1, m.Right)
	}
	for i := range extras.extras {
		out = append(out, s.before[firstExtra+i]...)
		if v := extras.value(i, m != noMatch); v.missing {
			out = append(out, s.null...)
		} else {
			out = s.text(out, v.text)
		}
	}
	return append(out, s.end...)
}
