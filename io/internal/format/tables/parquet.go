package tables

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// WithParquet opens a Parquet file for use.
func WithParquet(ctx context.Context, f *input.File, use func(*parquet.File) error) error {
	return f.WithContent(ctx, func(content *io.SectionReader) error {
		return input.ThroughLibrary("Parquet file", "check --format, and that the file is complete", func() error {
			// Each column has a buffer, and a vector may be thousands of them.
			buffer := parquet.ReadBufferSize(max(1<<12, 1<<20>>bits.Len(uint(len(f.Dialect.Vector)/16))))
			file, err := parquet.OpenFile(content, content.Size(),
				parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), buffer, codecsForEmptyPages())
			if err == nil {
				err = checkRowCounts(file)
			}
			if err != nil {
				return compress.Damaged(err)
			}
			if strings.HasPrefix(file.Metadata().CreatedBy, "fastparquet") {
				ignorePadding(file.Root())
			}
			return use(file)
		})
	})
}

// InspectParquet chooses the fields among the columns.
func InspectParquet(ctx context.Context, f *input.File, o input.Options, _ []byte) error {
	return WithParquet(ctx, f, func(file *parquet.File) error {
		l, columns := &f.Dialect, file.Schema().Columns()
		pandas, _ := file.Lookup("pandas")
		err := chooseColumns(l, columnNames(file, o), rangeIndex(pandas, file.NumRows()), o)
		if err == nil && len(l.Texts) == 1 && l.Texts[0] < len(columns) {
			leaf, _ := file.Schema().Lookup(columns[l.Texts[0]]...)
			_, vectors := numberOf(leaf.Node.Type())
			l.StoresVectors = leaf.MaxRepetitionLevel > 0 && vectors
		}
		return err
	})
}

// SplitParquet cuts a file into splits of whole row groups, of about size bytes each.
func SplitParquet(ctx context.Context, f *input.File, size int64) (splits []input.Split, err error) {
	err = WithParquet(ctx, f, func(file *parquet.File) error {
		groups := int64(len(file.RowGroups()))
		step := max(1, groups*size/f.Size)
		for start := int64(0); start < groups; start += step {
			end := min(groups, start+step)
			splits = append(splits, input.Split{File: f, Start: start, End: end, Bytes: f.Size * (end - start) / groups})
		}
		return nil
	})
	return splits, f.Fail(err)
}

// ReadParquet sends the rows of a split's row groups.
func ReadParquet(ctx context.Context, s input.Split, o input.Options, send func(input.Parser) error) error {
	b := input.NewBuilder(s.File, o, s.Place())
	err := WithParquet(ctx, s.File, func(file *parquet.File) error {
		row := 0
		for i, group := range file.RowGroups() {
			if int64(i) >= s.Start && (s.End == 0 || int64(i) < s.End) {
				if err := addRowGroup(ctx, b, file, i, row, send); err != nil {
					return err
				}
			}
			row += int(group.NumRows())
		}
		return b.Flush(send)
	})
	return s.Locate(ctx, 0, err)
}

// addRowGroup reads only the columns that are needed.
func addRowGroup(
	ctx context.Context, b *input.Builder, file *parquet.File, number, before int, send func(input.Parser) error,
) error {
	l, group := &b.File.Dialect, CheckedGroup(file, number)
	columns := map[int]columnReader{}
	var opened []*parquetColumn
	defer func() {
		for _, c := range opened {
			c.close()
		}
	}()
	open := func(i int) *parquetColumn {
		chunk := group.ColumnChunks()[i]
		spell := speller(chunk.Type(), i == l.ID, b.IsWrittenKey(i))
		opened = append(opened, &parquetColumn{pages: chunk.Pages(), spell: spell})
		return opened[len(opened)-1]
	}
	var asText []int
	b.Stored, asText = storedNumbers(l, func(field int) bool {
		if field >= len(group.ColumnChunks()) {
			return false
		}
		number, _ := numberOf(group.ColumnChunks()[field].Type())
		return number != nil
	})
	numbers := make([]*numberColumn, len(b.Stored))
	for i, stored := range b.Stored {
		if stored != nil {
			numbers[i] = newNumberColumn(file, group, l.Vector[i])
			defer numbers[i].close()
		}
	}
	for _, i := range asText {
		if i >= len(group.ColumnChunks()) || columns[i] != nil {
			continue
		}
		if long := newLongTexts(file, number, i); long != nil && i != l.ID {
			columns[i] = long
		} else {
			columns[i] = open(i)
		}
	}
	for i, filters := range l.Filters {
		columns[l.TextAt(i)] = newFilteredColumn(file, l.Texts[i], filters, open)
	}
	values := make([][]byte, len(l.Fields)+len(l.Texts))
	row := before
	err := input.Recovering(func() error {
		for ; row < before+int(group.NumRows()); row++ {
			if err := readRow(columns, values, numbers, b.Stored); err != nil {
				return compress.Damaged(err)
			}
			if err := addColumnValues(ctx, b, row, values, send); err != nil {
				return err
			}
		}
		return nil
	})
	if compress.IsDamaged(err) {
		return fmt.Errorf("row %d: %w", row+1, err)
	}
	return err
}

// readRow reads the next row: some columns as text into values, and the others into stored.
func readRow(columns map[int]columnReader, values [][]byte, numbers []*numberColumn, stored []*packed.Numbers) error {
	for i, column := range columns {
		var err error
		if values[i], err = column.next(values[i][:0]); err != nil {
			return err
		}
	}
	for i, column := range numbers {
		if column == nil {
			continue
		}
		if err := column.next(stored[i]); err != nil {
			return err
		}
	}
	return nil
}

// A columnReader reads one column of a row group, a row at a time.
type columnReader interface {
	next(text []byte) ([]byte, error)
}

// A parquetColumn is the columnReader for any column.
type parquetColumn struct {
	pages  parquet.Pages
	page   parquet.Page
	reader parquet.ValueReader
	spell  func([]byte, parquet.Value) []byte
	buffer [256]parquet.Value
	values []parquet.Value
}

// fill makes sure that there are values, or returns io.EOF.
func (c *parquetColumn) fill() (err error) {
	for len(c.values) == 0 {
		if c.reader == nil {
			parquet.Release(c.page)
			if c.page, err = c.pages.ReadPage(); err != nil {
				return err
			}
			c.reader = c.page.Values()
		}
		n, err := c.reader.ReadValues(c.buffer[:])
		if c.values = c.buffer[:n]; errors.Is(err, io.EOF) || n == 0 && err == nil {
			c.reader = nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

// eachValue passes on the next row's value, or the values of its list.
func (c *parquetColumn) eachValue(each func(parquet.Value)) error {
	for first := true; ; first = false {
		if err := c.fill(); err != nil && (first || !errors.Is(err, io.EOF)) {
			return err
		} else if err != nil || !first && c.values[0].RepetitionLevel() == 0 {
			return nil
		}
		each(c.values[0])
		c.values = c.values[1:]
	}
}

// appendValue puts a space between values.
func (c *parquetColumn) appendValue(text []byte, v parquet.Value) []byte {
	if v.IsNull() {
		return text
	}
	if len(text) > 0 {
		text = append(text, ' ')
	}
	return c.spell(text, v)
}

func (c *parquetColumn) next(text []byte) ([]byte, error) {
	err := c.eachValue(func(v parquet.Value) { text = c.appendValue(text, v) })
	return text, err
}

func (c *parquetColumn) close() {
	parquet.Release(c.page)
	_ = c.pages.Close() // It was only read.
}
