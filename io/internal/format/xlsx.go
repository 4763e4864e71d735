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
func (f *File) withSheet(ctx context.Context, o Options, use func(*sheet) error) error {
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
		err := s.eachRow(func(number int, texts []string) error {
			if number < s.body {
				return nil
			}
			cells := make([][]byte, len(texts))
			for i, text := range texts {
				cells[i] = []byte(text)
			}
			if err := b.addCells(number, cells, nil); err != nil || !b.full() {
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
