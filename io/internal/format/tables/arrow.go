package tables

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// An ArrowTable is an open file in either of Arrow's IPC formats. Its rows come in record batches.
type ArrowTable struct {
	Schema *arrow.Schema
	// Stream says that it is in the format without a footer, which can only be read in order.
	Stream bool

	file   *ipc.FileReader
	stream *ipc.Reader
	rest   *streamSource
}

// ArrowSchema returns the schema with which a stream starts, or nil.
func ArrowSchema(stream []byte) *arrow.Schema {
	r, err := ipc.NewReader(&streamSource{Reader: bufio.NewReader(bytes.NewReader(stream))})
	if err != nil {
		return nil
	}
	return r.Schema()
}

// WithArrow opens an Arrow file for use.
func WithArrow(ctx context.Context, f *input.File, use func(*ArrowTable) error) error {
	r, err := f.OpenContent(ctx)
	if err != nil {
		return err
	}
	defer r.Close()
	t := &ArrowTable{rest: &streamSource{Reader: bufio.NewReader(r)}}
	start, err := t.rest.Peek(len(ipc.Magic))
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	t.Stream = !bytes.Equal(start, ipc.Magic)
	limit := min(maxBatchBytes, maxRatio*f.Size)
	options := []ipc.Option{ipc.WithAllocator(boundedAllocator{memory.DefaultAllocator, limit}), ipc.WithBodySizeLimit(maxBatchBytes)}
	return input.ThroughLibrary("Arrow file", "check --format, and that the file is complete", func() error {
		if t.Stream {
			if t.stream, err = ipc.NewReader(t.rest, options...); err != nil {
				return arrowError(err)
			}
			t.Schema = t.stream.Schema()
			return use(t)
		}
		return f.WithContent(ctx, func(content *io.SectionReader) error {
			if err := checkFooter(content); err != nil {
				return arrowError(err)
			}
			if t.file, err = ipc.NewFileReader(content, options...); err != nil {
				return arrowError(err)
			}
			t.Schema = t.file.Schema()
			return use(t)
		})
	})
}

// A record batch is held in memory. What a damaged file can claim for one is bounded by
// that limit, and by the best ratio of zstd.
const maxBatchBytes, maxRatio = 4 << 30, 1 << 15

var errLargeBatch = errors.New("a record batch is larger than the file can hold, or than the limit of 4 GiB")

type boundedAllocator struct {
	memory.Allocator
	limit int64
}

func (a boundedAllocator) Allocate(size int) []byte {
	if int64(size) > a.limit {
		panic(errLargeBatch)
	}
	return a.Allocator.Allocate(size)
}

// arrowError calls an error of the library damage, unless the file could not be read.
func arrowError(err error) error {
	if storage.Unavailable(err) {
		return err
	}
	return compress.Damaged(err)
}

// Batches yields the record batches, once. Each is valid until the next.
func (t *ArrowTable) Batches() iter.Seq2[arrow.RecordBatch, error] {
	return func(yield func(arrow.RecordBatch, error) bool) {
		rows := int64(0)
		for i := 0; ; i++ {
			batch, err := t.next(i)
			if batch == nil && err == nil {
				return
			}
			if err == nil {
				err = checkColumnLengths(batch)
			}
			if err != nil {
				yield(nil, arrowError(fmt.Errorf("after %s: %w", words.Count(rows, "row"), err)))
				return
			}
			rows += batch.NumRows()
			if !yield(batch, nil) {
				return
			}
		}
	}
}

// checkColumnLengths compares the two counts of a batch's rows. The library goes by the smaller one.
func checkColumnLengths(batch arrow.RecordBatch) error {
	for i, column := range batch.Columns() {
		if int64(column.Len()) != batch.NumRows() {
			return fmt.Errorf("a record batch claims %s, but its column %s has %d",
				words.Count(batch.NumRows(), "row"), words.Quote(batch.ColumnName(i)), column.Len())
		}
	}
	return nil
}

// next returns batch i, which in a stream must follow the last one, or nil at the end.
func (t *ArrowTable) next(i int) (arrow.RecordBatch, error) {
	switch {
	case !t.Stream && i < t.file.NumRecords():
		return t.file.RecordBatch(i)
	case !t.Stream:
		return nil, nil
	case t.stream.Next():
		return t.stream.RecordBatch(), nil
	case t.stream.Err() != nil:
		return nil, t.stream.Err()
	}
	// This also reads a compressed file to its checksum.
	if _, err := t.rest.Peek(1); !errors.Is(err, io.EOF) {
		return nil, cmp.Or(err, errors.New("there is more after the end of its stream"))
	}
	return nil, nil
}

// InspectArrow names each column as it would be named in Parquet.
func InspectArrow(ctx context.Context, f *input.File, o input.Options, _ []byte) error {
	return WithArrow(ctx, f, func(t *ArrowTable) error {
		leaves := ArrowLeaves(t.Schema)
		var names []string
		for _, leaf := range leaves {
			names = append(names, leaf.name)
		}
		pandas, _ := t.Schema.Metadata().GetValue("pandas")
		rows := int64(0)
		if namedRange(pandas) != nil {
			for batch, err := range t.Batches() {
				if err != nil {
					return err
				}
				rows += batch.NumRows()
			}
		}
		l := &f.Dialect
		err := chooseColumns(l, names, rangeIndex(pandas, rows), o)
		if err == nil && len(l.Texts) == 1 && l.Texts[0] < len(leaves) {
			_, vectors := leaves[l.Texts[0]].holdsNumbers()
			l.StoresVectors = leaves[l.Texts[0]].listed && vectors
		}
		return err
	})
}

// A wantedLeaf is one whose value goes to a place among a row's values.
type wantedLeaf struct {
	ArrowLeaf
	at int
}

func wantedLeaves(leaves []ArrowLeaf, l *input.Dialect, fields []int) (wanted []wantedLeaf) {
	for _, i := range fields {
		if i < len(leaves) {
			wanted = append(wanted, wantedLeaf{leaves[i], i})
		}
	}
	for i, filters := range l.Filters {
		leaf := leaves[l.Texts[i]]
		for _, f := range filters {
			leaf.filters = append(leaf.filters, arrowFilter{&leaves[f.Key], f.Value, sharedDepth(leaf.path, leaves[f.Key].path)})
		}
		wanted = append(wanted, wantedLeaf{leaf, l.TextAt(i)})
	}
	return wanted
}

// ReadArrow sends the rows of a file.
func ReadArrow(ctx context.Context, s input.Split, o input.Options, send func(input.Parser) error) error {
	b, l := input.NewBuilder(s.File, o, s.Place()), &s.File.Dialect
	err := WithArrow(ctx, s.File, func(t *ArrowTable) error {
		values, before := make([][]byte, len(l.Fields)+len(l.Texts)), 0
		leaves := ArrowLeaves(t.Schema)
		for i := range leaves {
			leaves[i].writtenKey = b.IsWrittenKey(i)
		}
		var asText []int
		b.Stored, asText = storedNumbers(l, func(field int) (numbers bool) {
			if field < len(leaves) {
				numbers, _ = leaves[field].holdsNumbers()
			}
			return numbers
		})
		wanted := wantedLeaves(leaves, l, asText)
		for batch, err := range t.Batches() {
			if err != nil {
				return err
			}
			for row := range int(batch.NumRows()) {
				for _, w := range wanted {
					values[w.at] = w.appendValue(values[w.at][:0], batch, row, w.at == l.ID)
				}
				for i, stored := range b.Stored {
					if stored != nil {
						path := leaves[l.Vector[i]].path
						stored.Reset()
						addNumbers(stored, batch.Column(path[0]), row, row+1, path[1:], false)
					}
				}
				if err := addColumnValues(ctx, b, before+row, values, send); err != nil {
					return err
				}
			}
			before += int(batch.NumRows())
		}
		if t.rest.exhausted {
			b.Tally.Warn("unfinished", fmt.Sprintf("%s has no mark at its end, after %s; check that it is complete", s.File.Name, words.Count(before, "row")))
		}
		return b.Flush(send)
	})
	return s.Locate(ctx, 0, err)
}
