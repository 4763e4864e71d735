package tables

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A Sheet is the table of a workbook. One worker holds the whole workbook.
type Sheet struct {
	*excelize.File
	Name string
	Body int // the number of the first row of data
}

// WithSheet opens a workbook for use, and completes the file's dialect.
func WithSheet(ctx context.Context, f *input.File, o input.Options, use func(*Sheet) error) error {
	var data []byte
	err := f.WithContent(ctx, func(content *io.SectionReader) error {
		if content.Size() > input.MaxExpandedBytes {
			return input.ErrExpands
		}
		data = make([]byte, content.Size())
		_, err := io.ReadFull(content, data)
		return err
	})
	if err == nil {
		err = checkSizes(ctx, data)
	}
	if err == nil {
		err = checkParts(ctx, data)
	}
	if err != nil {
		return err
	}
	return input.ThroughLibrary("Excel workbook", "save it again as .xlsx without a password, or check --format", func() error {
		book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: input.MaxExpandedBytes, UnzipXMLSizeLimit: input.MaxExpandedBytes})
		if err != nil {
			return locateDamage(book, err)
		}
		defer book.Close()
		s := &Sheet{File: book}
		if err := s.choose(f, o.Of(f)); err != nil {
			return err
		}
		return use(s)
	})
}

// InspectWorkbook finds the fields only if the job needs them before it starts, since that means opening the whole workbook once more.
func InspectWorkbook(ctx context.Context, f *input.File, o input.Options, _ []byte) error {
	if o.WithFields == "" && o.AgainstWithin == "" && o.Of(f).VectorField == "" {
		return nil
	}
	defer func() { f.Dialect.Warning = "" }() // Reading it will give that again.
	return WithSheet(ctx, f, o, func(*Sheet) error { return nil })
}

// choose takes the sheet that the user named. Otherwise it takes the first visible
// one whose header names the fields, or failing that the first that has cells.
func (s *Sheet) choose(f *input.File, o input.Options) error {
	names := s.GetSheetList()
	candidates := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		visible, _ := s.GetSheetVisible(name)
		return o.Sheet == "" && !visible || o.Sheet != "" && !strings.EqualFold(input.TidyName(name), input.TidyName(o.Sheet))
	})
	if len(candidates) == 0 {
		return fmt.Errorf("there is no sheet %s; set --%ssheet to one of %s", words.Quote(o.Sheet), o.FlagPrefix, words.List(names))
	}
	var head []delimited.HeadRow
	for _, name := range candidates {
		rows, err := (&Sheet{File: s.File, Name: name}).head(o)
		if err != nil {
			return err
		}
		header := findHeader(rows, o)
		named := header < len(rows) && namesFields(o, rows[header].Values) && chooseFields(new(input.Dialect), rows[header].Values, o, false) == nil
		if len(head) == 0 || named {
			s.Name, head = name, rows
		}
		if named {
			break
		}
	}
	body, err := useHeader(f, head, o)
	if err == nil && o.Dense {
		err = f.ExpectVectors(o)
	}
	if body > 0 {
		s.Body = head[body-1].Line + 1
	}
	if others := len(candidates) > 1; others && err != nil {
		err = fmt.Errorf("sheet %s: %w; for another of %s, use --%ssheet", words.Quote(s.Name), err, words.List(names), o.FlagPrefix)
	} else if others {
		f.Dialect.Warning = strings.TrimSpace(fmt.Sprintf("%s: only the sheet %s was read; for another, use --%ssheet\n%s", f.Name, words.Quote(s.Name), o.FlagPrefix, f.Dialect.Warning))
	}
	return err
}

// head returns the first rows, all as wide as the widest: a sheet stores no empty cells at the end of a row.
func (s *Sheet) head(o input.Options) (rows []delimited.HeadRow, err error) {
	width := 0
	err = s.EachRow(func(number int, values []string) error {
		if rows, width = append(rows, delimited.HeadRow{Values: values, Line: number}), max(width, len(values)); len(rows) >= delimited.HeadRows+max(0, o.HeaderRow) {
			return errEnough
		}
		return nil
	})
	for i := range rows {
		rows[i].Values = append(rows[i].Values, make([]string, width-rows[i].Width())...)
	}
	if errors.Is(err, errEnough) {
		err = nil
	}
	return rows, err
}

var rounded = regexp.MustCompile(`\A-?\d(\.\d+)?E\+\d+\z`)

// EachRow passes on the rows that are not blank, with their cells as Excel shows
// them, except that a long number keeps all its digits.
func (s *Sheet) EachRow(each func(number int, values []string) error) error {
	check, err := s.check()
	if err != nil {
		return err
	}
	rows, err := s.Rows(s.Name)
	if err != nil {
		return compress.Damaged(err)
	}
	defer rows.Close()
	for number := 1; rows.Next(); number++ {
		if err := check.through(number); err != nil {
			return err
		}
		values, err := rows.Columns()
		for i := 0; i < len(values) && err == nil; i++ {
			if strings.Contains(values[i], "E+") && rounded.MatchString(values[i]) {
				values[i], err = s.GetCellValue(s.Name, CellName(i, number), excelize.Options{RawCellValue: true})
			}
		}
		if err != nil {
			return compress.Damaged(err)
		}
		if (delimited.HeadRow{Values: values}).Filled() > 0 {
			if err := each(number, values); err != nil {
				return err
			}
		}
	}
	if err := rows.Error(); err != nil {
		return compress.Damaged(err)
	}
	return check.through(math.MaxInt)
}

// CellName returns a name such as "A1", for a column from 0 and a row from 1.
func CellName(column, row int) string {
	name, _ := excelize.CoordinatesToCellName(column+1, row)
	return name
}

// ReadWorkbook sends the rows of one sheet.
func ReadWorkbook(ctx context.Context, split input.Split, o input.Options, send func(input.Parser) error) error {
	f := *split.File
	return split.Locate(ctx, 0, WithSheet(ctx, &f, o, func(s *Sheet) error {
		b := input.NewBuilder(&f, o, split.Place())
		l := &f.Dialect
		compared, err := newComparedCells(s, &f, o)
		if err != nil {
			return compress.Damaged(err)
		}
		numbers := &storedRows{sheet: s}
		defer numbers.close()
		err = s.EachRow(func(number int, shown []string) error {
			if number < s.Body {
				return nil
			}
			values := make([][]byte, len(l.Fields))
			for i, text := range shown[:min(len(shown), len(l.Fields))] {
				values[i] = []byte(text)
			}
			if len(l.Vector) > 1 { // As shown, its numbers would be rounded.
				if err := numbers.replace(values, number, l.Vector); err != nil {
					return compress.Damaged(err)
				}
			}
			values, err := compared.appendTo(values, number)
			if err != nil {
				return compress.Damaged(err)
			}
			if err := addValues(b, number, values, nil); err != nil || !b.Full() {
				return err
			}
			return b.Flush(send)
		})
		if err != nil {
			return err
		}
		return b.Flush(send)
	}))
}

// storedRows goes through a sheet's cells as they are stored, beside [Sheet.EachRow].
type storedRows struct {
	sheet  *Sheet
	rows   *excelize.Rows
	number int // of the current row
}

// replace sets some of a row's values to the stored ones. Rows must come in order.
func (r *storedRows) replace(values [][]byte, number int, fields []int) (err error) {
	if r.rows == nil {
		if r.rows, err = r.sheet.Rows(r.sheet.Name); err != nil {
			return err
		}
	}
	var stored []string
	for ; r.number < number && r.rows.Next() && err == nil; r.number++ {
		stored, err = r.rows.Columns(excelize.Options{RawCellValue: true})
	}
	for _, i := range fields {
		if i < len(stored) {
			values[i] = []byte(stored[i])
		}
	}
	return err
}

func (r *storedRows) close() {
	if r.rows != nil {
		_ = r.rows.Close() // It was only read.
	}
}
