package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/words"
)

// A sheet is the table of a workbook. One worker holds the whole workbook.
type sheet struct {
	*excelize.File
	name string
	body int // the number of the first row of data
}

// withSheet opens a workbook for use, and completes the file's layout. The library panics on some damage.
func (f *File) withSheet(ctx context.Context, o Options, use func(*sheet) error) (err error) {
	broken := func(cause any) error {
		return fmt.Errorf("it is not a readable Excel workbook (%s); save it again as .xlsx without a password, or check --format", words.Clip(fmt.Sprint(cause), 200))
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = broken(cause)
		}
	}()
	data, err := f.expanded(ctx)
	if err != nil {
		return err
	}
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxExpandedBytes, UnzipXMLSizeLimit: maxExpandedBytes})
	if err != nil && strings.Contains(err.Error(), "unzip size") {
		return errExpands
	}
	if err != nil {
		return broken(err)
	}
	defer book.Close()
	s := &sheet{File: book}
	if err = s.choose(f, o.of(f)); err == nil {
		err = use(s)
	}
	if errors.As(err, new(damaged)) {
		return broken(err)
	}
	return err
}

// choose takes the sheet that the user named. Otherwise it takes the first visible
// one whose header names the fields, or failing that the first that has cells.
func (s *sheet) choose(f *File, o Options) error {
	names := s.GetSheetList()
	candidates := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		visible, _ := s.GetSheetVisible(name)
		return o.Sheet == "" && !visible || o.Sheet != "" && !strings.EqualFold(tidy(name), tidy(o.Sheet))
	})
	if len(candidates) == 0 {
		return fmt.Errorf("there is no sheet %s; set --%ssheet to one of %s", words.Quote(o.Sheet), o.flag, words.List(names))
	}
	var head []headRow
	for _, name := range candidates {
		rows, err := (&sheet{File: s.File, name: name}).head(o)
		if err != nil {
			return err
		}
		header := findHeader(rows, o)
		named := header < len(rows) && o.namesFields(rows[header].cells) && new(Layout).choose(rows[header].cells, o, false) == nil
		if len(head) == 0 || named {
			s.name, head = name, rows
		}
		if named {
			break
		}
	}
	body, err := f.useHeader(head, o)
	if body > 0 {
		s.body = head[body-1].line + 1
	}
	if others := len(candidates) > 1; others && err != nil {
		err = fmt.Errorf("sheet %s: %w; for another of %s, use --%ssheet", words.Quote(s.name), err, words.List(names), o.flag)
	} else if others {
		f.Layout.Note = strings.TrimSpace(fmt.Sprintf("%s: only the sheet %s was read; for another, use --%ssheet\n%s", f.Name, words.Quote(s.name), o.flag, f.Layout.Note))
	}
	return err
}

// head returns the first rows, all as wide as the widest: a sheet stores no empty cells at the end of a row.
func (s *sheet) head(o Options) (rows []headRow, err error) {
	width := 0
	err = s.eachRow(func(number int, cells []string) error {
		if rows, width = append(rows, headRow{cells: cells, line: number}), max(width, len(cells)); len(rows) >= headRows+max(0, o.HeaderRow) {
			return errEnough
		}
		return nil
	})
	for i := range rows {
		rows[i].cells = append(rows[i].cells, make([]string, width-rows[i].width())...)
	}
	if errors.Is(err, errEnough) {
		err = nil
	}
	return rows, err
}

var rounded = regexp.MustCompile(`\A-?\d(\.\d+)?E\+\d+\z`)

// eachRow passes on the rows that are not blank, with their cells as Excel shows
// them, except that a long number keeps all its digits.
func (s *sheet) eachRow(each func(number int, cells []string) error) error {
	rows, err := s.Rows(s.name)
	if err != nil {
		return damaged{err}
	}
	defer rows.Close()
	for number := 1; rows.Next(); number++ {
		cells, err := rows.Columns()
		for i := 0; i < len(cells) && err == nil; i++ {
			if strings.Contains(cells[i], "E+") && rounded.MatchString(cells[i]) {
				cells[i], err = s.GetCellValue(s.name, cellName(i, number), excelize.Options{RawCellValue: true})
			}
		}
		if err != nil {
			return damaged{err}
		}
		if (headRow{cells: cells}).filled() > 0 {
			if err := each(number, cells); err != nil {
				return err
			}
		}
	}
	if err := rows.Error(); err != nil {
		return damaged{err}
	}
	return nil
}

func cellName(column, row int) string {
	name, _ := excelize.CoordinatesToCellName(column+1, row)
	return name
}

func readWorkbook(ctx context.Context, split Split, o Options, send func(Job) error) error {
	f := *split.File
	return split.locate(ctx, 0, f.withSheet(ctx, o, func(s *sheet) error {
		b := newBuilder(&f, o, split.place())
		var joined []byte
		err := s.eachRow(func(number int, texts []string) error {
			if number < s.body {
				return nil
			}
			cells := make([][]byte, len(texts))
			for i, text := range texts {
				cells[i] = []byte(text)
			}
			if err := b.addCells(number, cells, nil, &joined); err != nil || !b.full() {
				return err
			}
			return b.flush(send)
		})
		if err != nil {
			return err
		}
		return b.flush(send)
	}))
}

// rewriteWorkbook replaces the sheet with one of the kept rows. Cells keep their
// types and styles. A formula becomes its value, since the rows it refers to have moved.
func rewriteWorkbook(ctx context.Context, f File, o Options, keep func() bool, w io.Writer) error {
	var out bytes.Buffer
	err := f.withSheet(ctx, o, func(s *sheet) error {
		const spare = "allpairs kept rows"
		if _, err := s.NewSheet(spare); err != nil {
			return err
		}
		stream, err := s.NewStreamWriter(spare)
		if err != nil {
			return err
		}
		written := max(0, s.body-1)
		err = s.eachRow(func(number int, cells []string) error {
			to := number
			if number >= s.body {
				if !keep() {
					return ctx.Err()
				}
				written++
				to = written
			}
			row, err := s.typedRow(number, len(cells))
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
