package rewrite

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/allpairs/allpairs/io/internal/format/tables"
)

// A sheetLayout says which rows of a sheet stay, and where they go. Titles and the header stay in their places.
// The rows below them close up.
type sheetLayout struct {
	tables []excelTable
	rows   []sheetRow // in order
	body   int        // the number of the first row of data
	end    int        // the number of the last row that was not blank
}

// A sheetRow has a row's number before the dedup, and how many cells it has.
type sheetRow struct{ number, width int }

// layOutSheet asks keep about each row of data.
func layOutSheet(ctx context.Context, s *tables.Sheet, keep func() bool) (*sheetLayout, error) {
	all, err := excelTables(s)
	if err != nil {
		return nil, err
	}
	l := &sheetLayout{tables: all, body: max(1, s.Body)}
	err = s.EachRow(func(number int, values []string) error {
		l.end = number
		// Excel calls a workbook damaged if a table lacks its header or its totals, so those stay even as duplicates.
		if number < l.body || keep() || l.isHeader(number) || l.isTotals(number) {
			l.rows = append(l.rows, sheetRow{number, len(values)})
		}
		return ctx.Err()
	})
	for _, t := range all {
		l.keepOneOf(t.first, t.firstData-1)
		l.keepOneOf(t.firstData, t.lastData)
		l.keepOneOf(t.lastData+1, t.last)
	}
	return l, err
}

func (l *sheetLayout) isHeader(row int) bool {
	return slices.ContainsFunc(l.tables, func(t excelTable) bool { return t.isHeader(row) })
}

func (l *sheetLayout) isTotals(row int) bool {
	return slices.ContainsFunc(l.tables, func(t excelTable) bool { return t.isTotals(row) })
}

// keepOneOf leaves a blank row in a range of which no row stays, since no part of a table can be empty.
func (l *sheetLayout) keepOneOf(first, last int) {
	if at := l.keptBefore(first); first <= last && at == l.keptBefore(last+1) {
		l.rows = slices.Insert(l.rows, at, sheetRow{number: first})
	}
}

func (l *sheetLayout) keptBefore(row int) int {
	count, _ := slices.BinarySearchFunc(l.rows, row, func(r sheetRow, number int) int { return r.number - number })
	return count
}

// moveRow returns the new number of a row, or if that does not stay, of the next one that does.
func (l *sheetLayout) moveRow(row int) int {
	if row < l.body {
		return row
	}
	return l.body + l.keptBefore(row) - l.keptBefore(l.body)
}

// usedRange returns the range from A1 to the last cell of the new sheet.
func (l *sheetLayout) usedRange() string {
	width, height := 1, 1
	for _, row := range l.rows {
		width = max(width, row.width)
		height = l.moveRow(row.number)
	}
	return "A1:" + tables.CellName(width-1, height)
}

// moveRange returns the range that holds the kept rows of another. It returns any other text as it is,
// and so a range of which no row stays.
func (l *sheetLayout) moveRange(text string) string {
	cells, ok := parseRange(text)
	first := l.moveRow(cells.first)
	last := l.moveRow(cells.last+1) - 1
	if !ok || last < first {
		return text
	}
	return fmt.Sprintf("%s%d:%s%d", cells.left, first, cells.right, last)
}

// A cellRange is a range such as A1:C4 or $A$1:$C$4. Its columns are as written, with their dollar signs.
type cellRange struct {
	left, right string
	first, last int
}

var rangePattern = regexp.MustCompile(`\A(\$?[A-Za-z]+\$?)(\d{1,7})(?::(\$?[A-Za-z]+\$?)(\d{1,7}))?\z`)

// parseRange takes a single cell for a range too.
func parseRange(text string) (cells cellRange, ok bool) {
	groups := rangePattern.FindStringSubmatch(text)
	if groups == nil {
		return cells, false
	}
	start, end := groups[1:3], groups[3:5]
	if end[0] == "" {
		end = start
	}
	cells.left, cells.right = start[0], end[0]
	cells.first, _ = strconv.Atoi(start[1]) // The pattern allows only a few digits.
	cells.last, _ = strconv.Atoi(end[1])
	return cells, true
}
