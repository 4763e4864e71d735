package tables

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/fields"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A cell's format decides how its date or amount is shown, and must not decide what it equals or how it
// sorts. So --within and --keep get their cells in another spelling than texts and results do.

// A comparedColumn is a column of --within or --keep.
type comparedColumn struct {
	index int
	// These say that a date cell counts as its date, and any other cell as it is stored.
	// Otherwise it counts as it is shown, which keeps the zeros that a format puts before a postcode.
	dates, stored bool
	// dropsHiddenTime says that a time of day counts only if the cell shows it.
	dropsHiddenTime bool
}

// comparedCells reads the cells of those columns.
type comparedCells struct {
	sheet   *Sheet
	columns []comparedColumn
	// dateStyles has the styles that show a date, and from1904 says which day their numbers count from.
	dateStyles map[int]dateStyle
	from1904   bool
}

type dateStyle struct{ showsTime bool }

// newComparedCells also points the file's dialect to the values that [comparedCells.appendTo] will add.
func newComparedCells(s *Sheet, f *input.File, o input.Options) (*comparedCells, error) {
	c := &comparedCells{sheet: s}
	add := func(column comparedColumn) int {
		c.columns = append(c.columns, column)
		return len(f.Dialect.Fields) + len(c.columns) - 1
	}
	for i, index := range f.Dialect.Merit {
		f.Dialect.Merit[i] = add(keepColumn(index, o.MeritType))
	}
	for i, index := range f.Dialect.Within {
		if !o.KeysAsWritten {
			f.Dialect.Within[i] = add(keyColumn(index, o.KeyField(f.Collection, i).Type))
		}
	}
	if len(c.columns) == 0 {
		return c, nil
	}
	properties, err := s.GetWorkbookProps()
	c.from1904 = properties.Date1904 != nil && *properties.Date1904
	c.dateStyles = findDateStyles(s)
	return c, err
}

// keepColumn describes the column of --keep. Without a type, its cells sort by what they store.
func keepColumn(index int, kind fields.Type) comparedColumn {
	if kind == fields.Untyped {
		return comparedColumn{index: index, dates: true, stored: true}
	}
	return typedColumn(index, kind)
}

// keyColumn describes a column of --within. Without a type, cells are equal if they show the same value.
func keyColumn(index int, kind fields.Type) comparedColumn {
	if kind == fields.Untyped {
		return comparedColumn{index: index, dates: true, dropsHiddenTime: true}
	}
	return typedColumn(index, kind)
}

func typedColumn(index int, kind fields.Type) comparedColumn {
	return comparedColumn{index: index, dates: kind.Base() == fields.Date, stored: kind == fields.Number}
}

// appendTo appends the compared values of a row to those that it shows.
func (c *comparedCells) appendTo(shown [][]byte, row int) ([][]byte, error) {
	for _, column := range c.columns {
		value, err := c.value(column, row, string(shown[column.index]))
		if err != nil {
			return nil, err
		}
		shown = append(shown, []byte(value))
	}
	return shown, nil
}

func (c *comparedCells) value(column comparedColumn, row int, shown string) (string, error) {
	// Asking for a cell makes the library load the whole sheet, so that is done only where it can matter.
	mayBeDate := column.dates && len(c.dateStyles) > 0 && shown != ""
	if !mayBeDate && !column.stored {
		return shown, nil
	}
	cell := CellName(column.index, row)
	stored, err := c.sheet.GetCellValue(c.sheet.Name, cell, excelize.Options{RawCellValue: true})
	if err != nil {
		return "", err
	}
	if mayBeDate && stored != shown {
		style, err := c.sheet.GetCellStyle(c.sheet.Name, cell)
		if err != nil {
			return "", err
		}
		format, showsDate := c.dateStyles[style]
		if date, ok := c.date(stored); ok && showsDate {
			if column.dropsHiddenTime && !format.showsTime {
				date, _, _ = strings.Cut(date, " ")
			}
			return date, nil
		}
	}
	if column.stored {
		return stored, nil
	}
	return shown, nil
}

// date spells what a date cell stores: a count of days, or in a few workbooks a date as text.
func (c *comparedCells) date(stored string) (_ string, ok bool) {
	days, err := strconv.ParseFloat(stored, 64)
	if err != nil {
		date, err := fields.Date.Canonical(stored, false)
		return date, err == nil
	}
	const lastDay = 2958465 // 31 December 9999
	if !(0 <= days && days < lastDay+1) {
		return "", false
	}
	whole, fraction := math.Modf(days)
	midnight, err := excelize.ExcelDateToTime(whole, c.from1904)
	sinceMidnight := time.Duration(fraction * float64(24*time.Hour))
	return fields.FormatDate(midnight.Add(sinceMidnight).Round(time.Millisecond)), err == nil
}

func findDateStyles(s *Sheet) map[int]dateStyle {
	found := map[int]dateStyle{}
	for number := 0; ; number++ {
		style, err := s.GetStyle(number)
		if err != nil { // There are no more.
			return found
		}
		if showsDate(style) {
			found[number] = dateStyle{showsTime(style)}
		}
	}
}

// formatLiterals matches the parts of a number format that stand for no part of its value.
var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

// formatCode returns a custom number format in lower case, without those parts.
func formatCode(style *excelize.Style) string {
	return strings.ToLower(formatLiterals.ReplaceAllString(*style.CustomNumFmt, ""))
}

// showsTime reports whether a style that shows a date also shows the hour.
func showsTime(style *excelize.Style) bool {
	const dateAndTime = 22
	if style.CustomNumFmt != nil {
		return strings.Contains(formatCode(style), "h")
	}
	return style.NumFmt == dateAndTime
}

// showsDate reports whether a style shows a day, a month or a year. A time of day or a duration is no date.
func showsDate(style *excelize.Style) bool {
	if style.CustomNumFmt != nil {
		code := formatCode(style)
		return strings.ContainsAny(code, "dy") || strings.Contains(code, "mmm")
	}
	// These are the numbers of the built-in formats, which from 27 on are those of East Asia.
	n := style.NumFmt
	return 14 <= n && n <= 17 || n == 22 || 27 <= n && n <= 31 || n == 36 || 50 <= n && n <= 54 || n == 57 || n == 58
}
