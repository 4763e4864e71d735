package tables

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// usual returns the most common size of the rows, and the larger in a tie.
func usual(rows []delimited.HeadRow, size func(delimited.HeadRow) int) (best int) {
	counts := map[int]int{}
	for _, r := range rows {
		n := size(r)
		if counts[n]++; cmp.Or(counts[n]-counts[best], n-best) > 0 {
			best = n
		}
	}
	return best
}

// findHeader returns the index of the header, which titles may precede, or len(rows) if the table ends before it.
func findHeader(rows []delimited.HeadRow, o input.Options) int {
	if o.HeaderRow != 0 || len(rows) == 0 {
		at, _ := slices.BinarySearchFunc(rows, o.HeaderRow, func(r delimited.HeadRow, line int) int { return r.Line - line })
		return at
	}
	width, filled := usual(rows, delimited.HeadRow.Width), usual(rows, delimited.HeadRow.Filled)
	title := func(i int) bool {
		r := rows[i]
		if filled == 1 && r.Filled() == 1 {
			// In a single column, only a phrase above a lone word gives a title away.
			phrase := func(r delimited.HeadRow) bool { return strings.Contains(strings.TrimSpace(r.Values[0]), " ") }
			return i+1 < len(rows) && phrase(r) && (namesFields(o, rows[i+1].Values) || rows[i+1].Line > r.Line+1 && !phrase(rows[i+1]))
		}
		return r.Width() < width || r.Filled() == 1 && strings.TrimSpace(r.Values[0]) != ""
	}
	first := 0
	for first < min(delimited.MaxTitles, len(rows)-1) && !namesFields(o, rows[first].Values) && title(first) {
		first++
	}
	if namesFields(o, rows[first].Values) || chooseFields(new(input.Dialect), rows[first].Values, o, true) == nil && width == 1 {
		return first
	}
	// A title with delimiters in it looks like a header. Prefer a later row that
	// has the names we seek, but a lone "text" may be just a value.
	for i := first + 1; i < min(delimited.MaxTitles, len(rows)); i++ {
		var l input.Dialect
		if values := rows[i].Values; namesFields(o, values) && chooseFields(&l, values, o, false) == nil && (l.ID >= 0 || o.TextField+o.VectorField != "") {
			return i
		}
	}
	return first
}

var columnName = regexp.MustCompile(`(?i)text|name|title|description|address|body|content|\Acompany\z`)

// useHeader chooses the fields of a table from its first rows, and returns the index of its first row of data.
func useHeader(f *input.File, rows []delimited.HeadRow, o input.Options) (body int, err error) {
	header := findHeader(rows, o)
	switch {
	case len(rows) == 0:
		return 0, nil
	case header == len(rows):
		return 0, fmt.Errorf("there is no row at --header_row=%d or after it among the first %d", o.HeaderRow, len(rows))
	case o.HeaderRow == input.NoHeader:
		var numbers []string
		for i := range usual(rows, delimited.HeadRow.Width) {
			numbers = append(numbers, strconv.Itoa(i+1))
		}
		return 0, chooseFields(&f.Dialect, numbers, o, true)
	case header > 0 && o.HeaderRow == 0:
		f.Dialect.Warning = fmt.Sprintf("%s: line %d was taken as the header, and %s above it left out; if that is wrong, use --header_row",
			f.Name, rows[header].Line, words.Count(header, "line"))
	case o.HeaderRow == 0 && o.TextField == "" && rows[0].Width() == 1 && (o.VectorField == "" || !namesFields(o, rows[0].Values)) && !columnName.MatchString(rows[0].Values[0]):
		f.Dialect.Warning = fmt.Sprintf("%s: %s was taken as the header; if it is a row, use --header_row=0", f.Name, words.Quote(rows[0].Values[0]))
	}
	if err := chooseFields(&f.Dialect, rows[header].Values, o, true); err != nil {
		return 0, fmt.Errorf("%w; if line %d is not the header, use --header_row (0 for none)", err, rows[header].Line)
	}
	if o.HeaderRow == 0 && namedByValues(&f.Dialect) {
		return 0, fmt.Errorf("line %d looks like a vector, and not like the names of its fields; use --header_row=0 if there is no header, or else --header_row=%[1]d", rows[header].Line)
	}
	return header + 1, nil
}

// addValues adds a row of a table. Missing values are empty.
func addValues(b *input.Builder, line int, values [][]byte, raw []byte) error {
	value := func(i int) []byte {
		if 0 <= i && i < len(values) {
			return values[i]
		}
		return nil
	}
	return b.AddRow(line, value, raw)
}

func blank(values [][]byte) bool {
	return !slices.ContainsFunc(values, func(value []byte) bool { return len(input.Trim(value)) > 0 })
}
