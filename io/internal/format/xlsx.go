package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/base/words"
)

// A sheet is the table of a workbook. One worker holds the whole workbook.
type sheet struct {
	*excelize.File
	name string
	body int // the number of the first row of data
}

// withSheet opens a workbook for use, and completes the file's layout.
func withSheet(ctx context.Context, f *File, o Options, use func(*sheet) error) error {
	data, err := f.expanded(ctx)
	if err != nil {
		return err
	}
	return throughLibrary("Excel workbook", "save it again as .xlsx without a password, or check --format", func() error {
		book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxExpandedBytes, UnzipXMLSizeLimit: maxExpandedBytes})
		if err != nil && strings.Contains(err.Error(), "unzip size") {
			return errExpands
		}
		if err != nil {
			return damaged{err}
		}
		defer book.Close()
		s := &sheet{File: book}
		if err := s.choose(f, o.of(f)); err != nil {
			return err
		}
		return use(s)
	})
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
		named := header < len(rows) && namesFields(o, rows[header].values) && chooseFields(new(Dialect), rows[header].values, o, false) == nil
		if len(head) == 0 || named {
			s.name, head = name, rows
		}
		if named {
			break
		}
	}
	body, err := useHeader(f, head, o)
	if body > 0 {
		s.body = head[body-1].line + 1
	}
	if others := len(candidates) > 1; others && err != nil {
		err = fmt.Errorf("sheet %s: %w; for another of %s, use --%ssheet", words.Quote(s.name), err, words.List(names), o.flag)
	} else if others {
		f.Dialect.Warning = strings.TrimSpace(fmt.Sprintf("%s: only the sheet %s was read; for another, use --%ssheet\n%s", f.Name, words.Quote(s.name), o.flag, f.Dialect.Warning))
	}
	return err
}

// head returns the first rows, all as wide as the widest: a sheet stores no empty cells at the end of a row.
func (s *sheet) head(o Options) (rows []headRow, err error) {
	width := 0
	err = s.eachRow(func(number int, values []string) error {
		if rows, width = append(rows, headRow{values: values, line: number}), max(width, len(values)); len(rows) >= headRows+max(0, o.HeaderRow) {
			return errEnough
		}
		return nil
	})
	for i := range rows {
		rows[i].values = append(rows[i].values, make([]string, width-rows[i].width())...)
	}
	if errors.Is(err, errEnough) {
		err = nil
	}
	return rows, err
}

var rounded = regexp.MustCompile(`\A-?\d(\.\d+)?E\+\d+\z`)

// eachRow passes on the rows that are not blank, with their cells as Excel shows
// them, except that a long number keeps all its digits.
func (s *sheet) eachRow(each func(number int, values []string) error) error {
	rows, err := s.Rows(s.name)
	if err != nil {
		return damaged{err}
	}
	defer rows.Close()
	for number := 1; rows.Next(); number++ {
		values, err := rows.Columns()
		for i := 0; i < len(values) && err == nil; i++ {
			if strings.Contains(values[i], "E+") && rounded.MatchString(values[i]) {
				values[i], err = s.GetCellValue(s.name, cellName(i, number), excelize.Options{RawCellValue: true})
			}
		}
		if err != nil {
			return damaged{err}
		}
		if (headRow{values: values}).filled() > 0 {
			if err := each(number, values); err != nil {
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

func readWorkbook(ctx context.Context, split Split, o Options, send func(Parser) error) error {
	f := *split.File
	return split.locate(ctx, 0, withSheet(ctx, &f, o, func(s *sheet) error {
		b := newBuilder(&f, o, split.place())
		err := s.eachRow(func(number int, texts []string) error {
			if number < s.body {
				return nil
			}
			values := make([][]byte, len(texts))
			for i, text := range texts {
				values[i] = []byte(text)
			}
			if err := addValues(b, number, values, nil); err != nil || !b.full() {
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
