package tables

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

// pandas saves a table's index in Parquet and Arrow alike: as a column, or only as a range in the file's metadata.

// rangeIndex returns the index that pandas' metadata describes, or nil if a file of so many rows has no such one.
func rangeIndex(metadata string, rows int64) *input.RangeIndex {
	r := namedRange(metadata)
	// A file that is a part of a table has the range of the whole.
	if r == nil || (r.Stop-r.Start+r.Step-r.Step/max(r.Step, -r.Step))/r.Step != rows {
		return nil
	}
	return r
}

func namedRange(metadata string) *input.RangeIndex {
	var table struct {
		Indexes []input.RangeIndex `json:"index_columns"`
	}
	// An index that is a column is listed as a string, which fails here.
	if json.Unmarshal([]byte(metadata), &table) != nil || len(table.Indexes) != 1 || table.Indexes[0].Name == "" || table.Indexes[0].Step == 0 {
		return nil
	}
	return &table.Indexes[0]
}

// chooseColumns is chooseFields for the columns of such a file. Index may be nil.
func chooseColumns(l *input.Dialect, columns []string, index *input.RangeIndex, o input.Options) error {
	for i, name := range columns {
		if strings.HasPrefix(name, "__index_level_") && !strings.Contains(o.IDField, name) {
			columns[i] = "" // It is the unnamed index.
		}
	}
	if index != nil && !slices.Contains(columns, index.Name) {
		l.Range, columns = index, append(columns, index.Name)
	}
	return chooseFields(l, columns, o, false)
}

// addColumnValues adds a row of such a file, after so many others, and sends the batch if it is full.
func addColumnValues(
	ctx context.Context, b *input.Builder, before int, values [][]byte, send func(input.Parser) error,
) error {
	// Nulls take no room, so a tiny file can hold billions of rows, and a glimpse at those never fills a batch.
	if err := ctx.Err(); err != nil {
		return err
	}
	if r, last := b.File.Dialect.Range, len(b.File.Dialect.Fields)-1; r != nil {
		values[last] = strconv.AppendInt(values[last][:0], r.Start+int64(before)*r.Step, 10)
	}
	if err := addValues(b, before+1, values, nil); err != nil || !b.Full() {
		return err
	}
	size := len(b.Records.Texts.Data) + b.Records.Values.Bytes()
	err := b.Flush(send)
	b.Reserve(size + size/16) // Growing it would leave four times as much garbage.
	return err
}
