package rewrite

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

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
		layout, err := layOutSheet(ctx, s, keep)
		if err != nil {
			return err
		}
		if err := writeKeptRows(ctx, s, layout); err != nil {
			return err
		}
		if err := replaceSheet(s, layout); err != nil {
			return err
		}
		if err := s.Write(&out); err != nil || len(layout.tables) == 0 {
			return err
		}
		withoutTables := out
		out = bytes.Buffer{}
		return attachTables(&withoutTables, s.Name, layout.tables, &out)
	})
	if err != nil {
		return f.Fail(err)
	}
	_, err = out.WriteTo(w)
	return err
}

// spareSheet is the name of the new sheet until it takes the place of the old one.
const spareSheet = "allpairs kept rows"

func writeKeptRows(ctx context.Context, s *tables.Sheet, layout *sheetLayout) error {
	if _, err := s.NewSheet(spareSheet); err != nil {
		return err
	}
	// Some readers stop at the end of the range that a sheet says it uses.
	if err := s.SetSheetDimension(spareSheet, layout.usedRange()); err != nil {
		return err
	}
	stream, err := s.NewStreamWriter(spareSheet)
	if err != nil {
		return err
	}
	for _, row := range layout.rows {
		cells, err := typedRow(s, row, layout.isTotals(row.number))
		if err != nil {
			return err
		}
		if err := cmp.Or(stream.SetRow(tables.CellName(0, layout.moveRow(row.number)), cells), ctx.Err()); err != nil {
			return err
		}
	}
	return stream.Flush()
}

// replaceSheet gives the spare sheet the place, the name, the tables and the named ranges of the old one.
func replaceSheet(s *tables.Sheet, layout *sheetLayout) error {
	// A name that is local to a sheet holds that sheet's position. While the sheets move, excelize would drop some such
	// names and give others to the wrong sheet. All sheets end up where they were, so the names are set aside.
	names := s.WorkBook.DefinedNames
	s.WorkBook.DefinedNames = nil
	err := errors.Join(s.MoveSheet(spareSheet, s.Name), s.DeleteSheet(s.Name), s.SetSheetName(spareSheet, s.Name))
	if err != nil {
		return err
	}
	s.WorkBook.DefinedNames = names
	for i := 0; names != nil && i < len(names.DefinedName); i++ {
		names.DefinedName[i].Data = moveNamedRange(names.DefinedName[i].Data, s.Name, layout)
	}
	for _, table := range layout.tables {
		table.resize(s.File, layout)
	}
	// The values that the other sheets' formulas have stored are those from before the dedup.
	return s.SetCalcProps(&excelize.CalcPropsOptions{FullCalcOnLoad: new(true)})
}

// moveNamedRange returns what a name stands for after the dedup. Only a plain range within the sheet's rows changes.
func moveNamedRange(reference, sheet string, layout *sheetLayout) string {
	for _, prefix := range []string{sheet + "!", "'" + strings.ReplaceAll(sheet, "'", "''") + "'!"} {
		address, onSheet := strings.CutPrefix(reference, prefix)
		if cells, ok := parseRange(address); onSheet && ok && layout.body <= cells.last && cells.last <= layout.end {
			return prefix + layout.moveRange(address)
		}
	}
	return reference
}

// columnTotal matches the formula that Excel puts in a table's row of totals. It names a column, and no rows.
var columnTotal = regexp.MustCompile(`\ASUBTOTAL\(\d+,[^\[\]]*\[.*\]\)\z`)

func typedRow(s *tables.Sheet, from sheetRow, totals bool) ([]any, error) {
	row := make([]any, from.width)
	for i := range row {
		name := tables.CellName(i, from.number)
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
		if totals {
			formula, err := s.GetCellFormula(s.Name, name)
			if err != nil {
				return nil, compress.Damaged(err)
			}
			cell.Formula = columnTotal.FindString(formula)
		}
		row[i] = cell
	}
	return row, nil
}
