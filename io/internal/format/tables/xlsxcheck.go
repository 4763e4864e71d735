package tables

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/compress"
)

// A sheetCheck has the first damage in a sheet, of the kinds that excelize passes over. That library takes malformed
// XML for the end of the sheet, merges rows that are out of order, and reads a missing shared string as empty.
type sheetCheck struct {
	damage    error
	soundRows int // the number of the last row before the damage
}

// through returns the damage, if it is in the rows up to this one.
func (c sheetCheck) through(row int) error {
	if row <= c.soundRows {
		return nil
	}
	return c.damage
}

// check goes through the XML of the sheet's rows.
func (s *Sheet) check() (sheetCheck, error) {
	sharedStrings, err := s.countSharedStrings()
	if err != nil {
		return sheetCheck{}, err
	}
	part, err := s.PartName()
	if err != nil {
		return sheetCheck{}, err
	}
	if plainlySound(Part(s.File, part), &sheetScanner{sharedStrings: sharedStrings}) {
		return sheetCheck{}, nil
	}
	scanner := &sheetScanner{sharedStrings: sharedStrings}
	if err := scanner.scan(partDecoder(s.File, part)); err != nil {
		return sheetCheck{damagedWorkbook(scanner.place(s.Name), err), scanner.finished}, nil
	}
	return sheetCheck{}, nil
}

// countSharedStrings makes excelize load the shared strings, which it does when it is first asked for cells.
func (s *Sheet) countSharedStrings() (int, error) {
	rows, err := s.Rows(s.Name)
	if err != nil {
		return 0, compress.Damaged(err)
	}
	defer rows.Close()
	if _, err := rows.Columns(); err != nil {
		return 0, locateDamage(s.File, err)
	}
	return len(s.SharedStrings.SI), nil
}

// A sheetScanner is told the elements of a sheet in order, and checks the rows and cells that they make.
type sheetScanner struct {
	sharedStrings int

	row      int // the number of the latest row that has started, from 1
	finished int // that of the latest row that has ended

	column     int  // of the current cell, from 1
	lastFilled int  // the column of the row's last cell with a value
	shared     bool // whether the current cell's value is the number of a shared string
	inValue    bool
}

// scan checks a sheet with the XML parser that excelize uses, so that both fail at the same place.
func (s *sheetScanner) scan(decoder *xml.Decoder) error {
	started := false
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) && started {
			return nil // A sheet that holds only a chart has no rows.
		}
		if errors.Is(err, io.EOF) {
			return errors.New("its part is empty")
		}
		switch t := token.(type) {
		case xml.StartElement:
			started = true
			err = s.start(t.Name.Local, t.Attr)
		case xml.CharData:
			err = s.text(string(t))
		case xml.EndElement:
			if t.Name.Local == "sheetData" {
				return nil
			}
			s.end(t.Name.Local)
		}
		if err != nil {
			return err
		}
	}
}

func (s *sheetScanner) place(sheetName string) string {
	sheet := "the sheet " + words.Quote(sheetName)
	switch {
	case s.row > s.finished:
		return fmt.Sprintf("row %d of %s", s.row, sheet)
	case s.row > 0:
		return fmt.Sprintf("%s, after row %d", sheet, s.row)
	}
	return sheet + ", before its first row"
}

func (s *sheetScanner) start(element string, attributes []xml.Attr) error {
	s.inValue = element == "v"
	switch element {
	case "row":
		return s.startRow(attributes)
	case "c":
		return s.startCell(attributes)
	case "v", "is":
		return s.fillCell()
	}
	return nil
}

func (s *sheetScanner) end(element string) {
	s.inValue = false
	if element == "row" {
		s.finished = s.row
	}
}

func (s *sheetScanner) startRow(attributes []xml.Attr) error {
	number := s.row + 1
	for _, a := range attributes {
		if a.Name.Local != "r" || a.Value == "0" {
			continue
		}
		stated, err := strconv.Atoi(a.Value)
		if err != nil || stated <= s.row {
			return fmt.Errorf("the next row has the number %s", words.Quote(a.Value))
		}
		number = stated
	}
	s.row = number
	s.column = 0
	s.lastFilled = 0
	return nil
}

func (s *sheetScanner) startCell(attributes []xml.Attr) error {
	s.column++
	s.shared = false
	for _, a := range attributes {
		switch a.Name.Local {
		case "r":
			if a.Value == "" {
				continue
			}
			column, err := excelize.ColumnNameToNumber(strings.TrimFunc(a.Value, func(c rune) bool { return c <= '9' }))
			if err != nil {
				return fmt.Errorf("a cell has the name %s", words.Quote(a.Value))
			}
			s.column = column
		case "s":
			if _, err := strconv.Atoi(a.Value); err != nil {
				return fmt.Errorf("a cell has the style number %s", words.Quote(a.Value))
			}
		case "t":
			s.shared = a.Value == "s"
		}
	}
	return nil
}

// fillCell notes that the current cell has a value. excelize would put a cell that comes too late in a wrong column.
func (s *sheetScanner) fillCell() error {
	if s.column < s.lastFilled {
		return fmt.Errorf("the cell %s comes after %s", CellName(s.column-1, s.row), CellName(s.lastFilled-1, s.row))
	}
	s.lastFilled = s.column
	return nil
}

// text checks that a cell's shared string exists.
func (s *sheetScanner) text(text string) error {
	if !s.inValue || !s.shared || text == "" {
		return nil
	}
	number, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || number < 0 || number >= s.sharedStrings {
		return fmt.Errorf("the cell %s refers to the shared string %s, and there are %d",
			CellName(s.column-1, s.row), words.Quote(text), s.sharedStrings)
	}
	return nil
}
