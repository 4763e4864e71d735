package sink

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// An index is written in pieces, like any result. The search has made all its frames but those of
// the labels. Each piece lists its frames, and the commit adds the table of contents.

func init() {
	beam.RegisterDoFn(&labelFramesFn{})
	beam.RegisterFunction(keyFrame)
	beam.RegisterDoFn(&framesFn{})
}

// writeIndex makes the pieces of the index. Leaders is a PCollection<*groups.Batch>, which may be empty.
func writeIndex(s beam.Scope, d delivery, r Results, files, leaders beam.PCollection, store *labels.Store) beam.PCollection {
	s = s.Scope("Index")
	labelled := beam.ParDo(s, &labelFramesFn{}, store.Ranges, wire.Side(r.Layout), wire.Side(files), wire.Side(leaders))
	write := func(frames beam.PCollection) beam.PCollection {
		return beam.ParDo(s, &framesFn{d}, beam.GroupByKey(s, beam.ParDo(s, keyFrame, frames)))
	}
	return beam.Flatten(s, write(r.Index.Sheaves), write(beam.Flatten(s, r.Index.Others, labelled)))
}

// labelFramesFn makes a frame of each batch of the input's labels.
type labelFramesFn struct {
	spool   *spill.Spool
	leaders []uint32
}

func (fn *labelFramesFn) ProcessElement(number int, b *labels.Batch, l *edges.Layout, manifest *input.Manifest, nextGroups func(**groups.Batch) bool, emit func(*index.Frame)) error {
	if b.Place.Collection == 1 || b.Place.File == records.SavedFile {
		return nil
	}
	if fn.spool == nil {
		if fn.spool = l.Budget.NewSpool(); !l.Against {
			fn.leaders = readLeaders(nextGroups)
		}
	}
	own, err := b.Good.Open()
	if err != nil {
		return fault.Mark(err)
	}
	prefix, first := "", int(b.First)-l.InputStart
	if own.IDs.Len() == 0 && own.Prefix == "" {
		prefix = manifest.Files[b.Place.File].Name + ":"
	}
	out, label := index.NewLabels(prefix), index.Label{}
	for i := range own.Rows {
		label.ID, label.Follows = own.AppendID(label.ID[:0], i, b.Before), len(fn.leaders) > 0 && fn.leaders[first+i] != b.First+uint32(i)
		if manifest.Options.LabelBytes == input.WholeTexts {
			label.Text = own.Text(i)
		}
		if own.Fields.Len() > 0 {
			label.Fields = own.Fields.At(i)
		}
		out.Add(label)
	}
	frame, err := index.Frame{Heading: index.Heading{Kind: index.LabelsFrame, Count: uint32(own.Rows)}, Order: uint64(first), Piece: number}.Hold(fn.spool, index.Payload{Head: out})
	if err == nil {
		emit(frame)
	}
	return fault.Mark(err)
}

func keyFrame(f *index.Frame) (int64, *index.Frame) { return int64(f.Kind)<<32 | int64(f.Piece), f }

// framesFn writes some frames of one kind as a piece. That of the first rows starts the file.
type framesFn struct{ Delivery delivery }

func (fn *framesFn) ProcessElement(ctx context.Context, key int64, next func(**index.Frame) bool, emit func(*piece)) error {
	frames := wire.All(next)
	slices.SortFunc(frames, func(a, b *index.Frame) int { return cmp.Compare(a.Order, b.Order) })
	written, err := fn.Delivery.result(indexFlag).writePiece(ctx, func(to io.Writer) error {
		w := bufio.NewWriter(to) // It keeps its first error for Flush.
		if startsFile(frames[0].Kind, frames[0].Piece) {
			_, _ = w.Write(index.Header())
		}
		for _, f := range frames {
			payload, err := f.Payload.Open()
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			_, _ = w.Write(payload.Head)
			_, _ = w.Write(payload.Tail)
		}
		return w.Flush()
	})
	written.Part = frames[0].Piece
	if err == nil && startsFile(frames[0].Kind, written.Part) {
		fn.Delivery.startEarlySync(written.Path)
	}
	for _, f := range frames {
		written.Frames = append(written.Frames, f.Heading)
	}
	return deliver(written, err, emit)
}

// startsFile reports whether a piece has the header. Without rows, none has.
func startsFile(kind index.Kind, piece int) bool { return kind == index.SheafFrame && piece == 0 }

// joinIndex makes one file of the pieces, which are in order of their parts.
func (d *delivery) joinIndex(ctx context.Context, l *edges.Layout, pieces []*piece) (path string, err error) {
	res := d.result(indexFlag)
	slices.SortStableFunc(pieces, func(a, b *piece) int { return cmp.Compare(a.Frames[0].Kind, b.Frames[0].Kind) })
	if err := awaitEarlySync(pieces[0].Path); err != nil {
		return "", res.fail(err)
	}
	var paths []string
	var headings []index.Heading
	counts := map[index.Kind]int{}
	for _, p := range pieces {
		paths, headings = append(paths, p.Path), append(headings, p.Frames...)
	}
	for _, h := range headings {
		counts[h.Kind] += int(h.Count)
	}
	if rows := l.InputRows(); counts[index.SheafFrame] != rows || counts[index.LabelsFrame] != rows || counts[index.DescriptionFrame] != 1 {
		return "", res.fail(errors.New("the runner did not deliver all its pieces; run the job again"))
	}
	add := func(at int, data []byte) error {
		written, err := res.writePiece(ctx, func(w io.Writer) error {
			_, err := w.Write(data)
			return err
		})
		paths = slices.Insert(paths, at, written.Path)
		return err
	}
	_, _, firstBytes := index.Span{Headings: pieces[0].Frames}.Total()
	if err = add(len(paths), index.Contents(headings)); err == nil && !startsFile(headings[0].Kind, pieces[0].Part) {
		err, firstBytes = add(0, index.Header()), 0
	}
	if err != nil {
		return "", err
	}
	if !storage.Remote(res.Work) { // The first piece may be most of the file, and is not worth a copy.
		return paths[0], res.fail(storage.Extend(ctx, paths[0], int64(len(index.Header()))+firstBytes, paths[1:]))
	}
	path = res.spare()
	return path, res.fail(storage.Concat(ctx, path, paths))
}
