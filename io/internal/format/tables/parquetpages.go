package tables

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
)

// No checksum covers a Parquet file's footer or the headers of its pages. But each count is stated more than once,
// and the library compares none of them. This file does, so that damage cannot drop rows or shift a column.

// checkRowCounts compares the rows of a file with those of its row groups.
func checkRowCounts(file *parquet.File) error {
	total := int64(0)
	for _, group := range file.RowGroups() {
		if group.NumRows() < 0 {
			return errors.New("a row group has a negative number of rows")
		}
		total += group.NumRows()
	}
	// Some early writers leave the file's own count at 0.
	if file.NumRows() != total && file.NumRows() != 0 {
		return fmt.Errorf("it claims %d rows, but its row groups have %d", file.NumRows(), total)
	}
	return nil
}

// CheckedGroup returns a row group whose columns fail unless their pages hold just the rows that it claims.
func CheckedGroup(file *parquet.File, number int) parquet.RowGroup {
	group := checkedGroup{RowGroup: file.RowGroups()[number]}
	for i, chunk := range group.RowGroup.ColumnChunks() {
		name := strings.Join(file.Schema().Columns()[i], ".")
		group.chunks = append(group.chunks, checkedChunk{chunk, name, group.NumRows()})
	}
	return group
}

type checkedGroup struct {
	parquet.RowGroup
	chunks []parquet.ColumnChunk
}

func (g checkedGroup) ColumnChunks() []parquet.ColumnChunk { return g.chunks }

func (g checkedGroup) Rows() parquet.Rows { return parquet.NewRowGroupRowReader(g) }

type checkedChunk struct {
	parquet.ColumnChunk
	name string
	rows int64
}

func (c checkedChunk) Pages() parquet.Pages {
	return &checkedPages{Pages: c.ColumnChunk.Pages(), chunk: c}
}

// checkedPages counts the rows and the values of the pages that are read, which must be in order.
type checkedPages struct {
	parquet.Pages
	chunk        checkedChunk
	rows, values int64
}

func (p *checkedPages) ReadPage() (parquet.Page, error) {
	page, err := p.Pages.ReadPage()
	if errors.Is(err, io.EOF) && p.rows < p.chunk.rows {
		return nil, fmt.Errorf("the column %q ends after %d of its %d rows", p.chunk.name, p.rows, p.chunk.rows)
	}
	// In a column of lists, the last row may be there and still lack some of its values.
	if errors.Is(err, io.EOF) && p.values > p.rows && p.values < p.chunk.NumValues() {
		return nil, fmt.Errorf("the column %q ends after %d of its %d values",
			p.chunk.name, p.values, p.chunk.NumValues())
	}
	if err != nil {
		return nil, err
	}
	p.rows += page.NumRows()
	p.values += page.NumValues()
	if p.rows > p.chunk.rows {
		parquet.Release(page)
		return nil, errMoreRows(p.chunk.name, p.chunk.rows)
	}
	if lacksValues(page) {
		parquet.Release(page)
		return nil, fmt.Errorf("a page of the column %q has fewer values than it claims", p.chunk.name)
	}
	return page, nil
}

// lacksValues reports whether a page's levels call for more values than were decoded. The library decodes as many as
// the page's header leaves after its count of nulls, and ends the page early if that count is too high.
func lacksValues(page parquet.Page) bool {
	var decoded int
	switch data := page.Data(); data.Kind() {
	case encoding.Int32:
		decoded = len(data.Int32())
	case encoding.Int64:
		decoded = len(data.Int64())
	case encoding.Float:
		decoded = len(data.Float())
	case encoding.Double:
		decoded = len(data.Double())
	case encoding.ByteArray:
		_, offsets := data.ByteArray()
		decoded = max(0, len(offsets)-1)
	case encoding.FixedLenByteArray:
		values, size := data.FixedLenByteArray()
		decoded = len(values) / max(1, size)
	default:
		return false
	}
	return int64(decoded) < page.NumValues()-page.NumNulls()
}

func errMoreRows(column string, claimed int64) error {
	return fmt.Errorf("the column %q has more than the %d rows of its row group", column, claimed)
}

// SeekToRow allows only the seek to the start with which the library begins to read rows, and does nothing for it.
// After a real seek, the library would read the dictionary without verifying its checksum.
func (p *checkedPages) SeekToRow(row int64) error {
	if row != 0 || p.values > 0 {
		return errors.ErrUnsupported
	}
	return nil
}
