package rewrite

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/tables"
)

// rewriteWorkbook replaces the sheet with one of the kept rows. Cells keep their
// types and styles. A formula becomes its value, since the rows it refers to have moved.
func rewriteWorkbook(ctx context.Context, f input.File, o input.Options, keep func() bool, w io.Writer) error {
	var out bytes.Buffer
	err := tables.WithSheet(ctx, &f, o, func(s *tables.Sheet) error {
		const spare = "allpairs kept rows"
		if _, err := s.NewSheet(spare); err != nil {
			return err
		}
		stream, err := s.NewStreamWriter(spare)
		if err != nil {
			return err
		}
		written := max(0, s.Body-1)
		err = s.EachRow(func(number int, values []string) error {
			to := number
			if number >= s.Body {
				if !keep() {
					return ctx.Err()
				}
				written++
				to = written
			}
			row, err := typedRow(s, number, len(values))
			return errors.Join(err, stream.SetRow(tables.CellName(0, to), row))
		})
		if err == nil {
			err = errors.Join(stream.Flush(), s.MoveSheet(spare, s.Name), s.DeleteSheet(s.Name), s.SetSheetName(spare, s.Name), s.Write(&out))
		}
		return err
	})
	if err != nil {
		return f.Fail(err)
	}
	_, err = out.WriteTo(w)
	return err
}

func typedRow(s *tables.Sheet, number, width int) ([]any, error) {
	row := make([]any, width)
	for i := range row {
		name := tables.CellName(i, number)
		text, noText := s.GetCellValue(s.Name, name, excelize.Options{RawCellValue: true})
		kind, noKind := s.GetCellType(s.Name, name)
		style, noStyle := s.GetCellStyle(s.Name, name)
		if err := errors.Join(noText, noKind, noStyle); err != nil {
			return nil, compress.Damaged(err)
		}
		cell, numeric := excelize.Cell{StyleID: style, Value: text}, kind == excelize.CellTypeNumber || kind == excelize.CellTypeUnset
		if whole, err := strconv.ParseInt(text, 10, 64); numeric && err == nil {
			cell.Value = whole
		} else if value, err := strconv.ParseFloat(text, 64); numeric && err == nil {
			cell.Value = value
		} else if kind == excelize.CellTypeBool {
			cell.Value = text == "1"
		} else if text == "" {
			cell.Value = nil
		}
		row[i] = cell
	}
	return row, nil
}
