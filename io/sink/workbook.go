package sink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/stats"
)

// A workbook cannot be put together from pieces. So its pieces are Parquet, and one worker copies their rows into a sheet.

// sheetRows is how many fit below the header.
const sheetRows = excelize.TotalRows - 1

// checkSheet refuses more rows than a sheet holds, if the result is a workbook.
func (res *result) checkSheet(rows int64) error {
	if res == nil || res.Kind != "xlsx" || rows <= sheetRows {
		return nil
	}
	remedy := "write .csv or .parquet"
	if res.Flag == pairsFlag {
		remedy += ", raise --threshold, keep fewer with --top_k, or split them with --shards"
	}
	return fault.Classify(fault.ErrTooManyPairs, fmt.Errorf("%s would have at least %s rows, and a sheet holds %s; %s", res.title(), words.Number(rows), words.Number(sheetRows), remedy))
}

// A sheet is one that is being written.
type sheet struct {
	*result
	stream *excelize.StreamWriter
	fields []field
	tally  *stats.Tally
	// The styles. A cell in that of text stays text even if someone edits it.
	text, score, header int
	rows                int
}

// writeWorkbook copies the rows of some pieces into a workbook of one sheet.
func (res *result) writeWorkbook(ctx context.Context, w io.Writer, fields []field, paths []string, tally *stats.Tally) error {
	book := excelize.NewFile()
	defer book.Close()
	s := &sheet{result: res, fields: fields, tally: tally}
	rows, err := countRows(ctx, paths)
	if err = cmp.Or(err, res.checkSheet(rows)); err == nil {
		err = s.start(book, int(rows))
	}
	for i := 0; i < len(paths) && err == nil; i++ {
		err = withParquet(ctx, paths[i], func(file *parquet.File) error {
			return s.copyRows(ctx, parquet.NewGenericReader[any](file))
		})
	}
	if err != nil {
		return err
	}
	return errors.Join(s.stream.Flush(), book.Write(w))
}

func countRows(ctx context.Context, paths []string) (rows int64, err error) {
	for i := 0; i < len(paths) && err == nil; i++ {
		err = withParquet(ctx, paths[i], func(file *parquet.File) error {
			rows += file.NumRows()
			return nil
		})
	}
	return rows, err
}

// start makes the sheet for so many rows, with a header that stays in view.
func (s *sheet) start(book *excelize.File, rows int) error {
	const textFormat, textWidth = 49, 24
	name := map[string]string{pairsFlag: "pairs", groupsFlag: "groups"}[s.Flag]
	last, err := excelize.CoordinatesToCellName(len(s.fields), 1+rows)
	// Programs that stream a sheet read no further than it says that it goes.
	errs := []error{err, book.SetSheetName(book.GetSheetName(0), name), book.SetSheetDimension(name, "A1:"+last)}
	style := func(wanted excelize.Style) int {
		id, err := book.NewStyle(&wanted)
		errs = append(errs, err)
		return id
	}
	s.text, s.score = style(excelize.Style{NumFmt: textFormat}), style(excelize.Style{CustomNumFmt: new("0.000000")})
	s.header = style(excelize.Style{NumFmt: textFormat, Font: &excelize.Font{Bold: true}})
	if s.stream, err = book.NewStreamWriter(name); err != nil {
		return err
	}
	header := make([]any, len(s.fields))
	for i, f := range s.fields {
		if header[i] = (excelize.Cell{StyleID: s.header, Value: f.name}); i >= len(groupFields) {
			errs = append(errs, s.stream.SetColWidth(i+1, i+1, textWidth))
		}
	}
	frozen := &excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}
	return errors.Join(append(errs, s.stream.SetPanes(frozen), s.stream.SetRow("A1", header))...)
}

func (s *sheet) copyRows(ctx context.Context, r parquet.RowReader) error {
	rows, cells := make([]parquet.Row, 256), make([]any, len(s.fields))
	for {
		n, readErr := r.ReadRows(rows)
		for _, row := range rows[:n] {
			s.rows++
			for i, v := range row {
				var err error
				if cells[i], err = s.cell(i, v); err != nil {
					return err
				}
			}
			if err := s.stream.SetRow(fmt.Sprint("A", s.rows+1), cells); err != nil {
				return err
			}
		}
		if errors.Is(readErr, io.EOF) {
			return nil
		} else if err := cmp.Or(readErr, ctx.Err()); err != nil {
			return err
		}
	}
}

// cell returns a value of the current row, or nil for an empty cell.
func (s *sheet) cell(field int, v parquet.Value) (any, error) {
	switch {
	case v.Kind() == parquet.Double:
		return excelize.Cell{StyleID: s.score, Value: v.Double()}, nil
	case v.IsNull() || len(v.ByteArray()) == 0:
		return nil, nil
	}
	text := string(v.ByteArray())
	if len(text) > excelize.TotalCellChars && len(utf16.Encode([]rune(text))) > excelize.TotalCellChars {
		return nil, fmt.Errorf("%s in row %d has more than the %s characters that a cell holds; leave that field out, or write .csv or .parquet",
			s.fields[field].name, s.rows+1, words.Number(excelize.TotalCellChars))
	}
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff }) {
		s.tally.Warn("sheet "+s.Flag, fmt.Sprintf("%s has � for characters that a workbook cannot hold, as in %s of row %d; .csv keeps them", s.title(), s.fields[field].name, s.rows+1))
	}
	return excelize.Cell{StyleID: s.text, Value: text}, nil
}
