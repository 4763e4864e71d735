package format

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strconv"

	"github.com/xuri/excelize/v2"
)

// rewriteWorkbook replaces the sheet with one of the kept rows. Cells keep their
// types and styles. A formula becomes its value, since the rows it refers to have moved.
func rewriteWorkbook(ctx context.Context, f File, o Options, keep func() bool, w io.Writer) error {
	var out bytes.Buffer
	err := withSheet(ctx, &f, o, func(s *sheet) error {
		const spare = "allpairs kept rows"
		if _, err := s.NewSheet(spare); err != nil {
			return err
		}
		stream, err := s.NewStreamWriter(spare)
		if err != nil {
			return err
		}
		written := max(0, s.body-1)
		err = s.eachRow(func(number int, values []string) error {
			to := number
			if number >= s.body {
				if !keep() {
					return ctx.Err()
				}
				written++
				to = written
			}
			row, err := s.typedRow(number, len(values))
			return errors.Join(err, stream.SetRow(cellName(0, to), row))
		})
		if err == nil {
			err = errors.Join(stream.Flush(), s.MoveSheet(spare, s.name), s.DeleteSheet(s.name), s.SetSheetName(spare, s.name), s.Write(&out))
		}
		return err
	})
	if err != nil {
		return f.fail(err)
	}
	_, err = out.WriteTo(w)
	return err
}

func (s *sheet) typedRow(number, width int) ([]any, error) {
	row := make([]any, width)
	for i := range row {
		name := cellName(i, number)
		text, noText := s.GetCellValue(s.name, name, excelize.Options{RawCellValue: true})
		kind, noKind := s.GetCellType(s.name, name)
		style, noStyle := s.GetCellStyle(s.name, name)
		if err := errors.Join(noText, noKind, noStyle); err != nil {
			return nil, damaged{err}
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
