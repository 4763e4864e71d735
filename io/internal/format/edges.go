package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/zeebo/xxh3"
	"golang.org/x/text/unicode/norm"
)

// EdgeKey returns what identifies a row or a feature of an edge list, however its accents are spelled.
func EdgeKey(token []byte) []byte { return norm.NFC.Bytes(token) }

// A line of an edge list is "row feature [weight]". A batch holds one vector for
// each run of lines of the same row, under that row's id. Package source unites them.

// edgeFields cuts a line at the scanner's delimiter, or at white space if that
// is 0. A comment or a blank line has no fields.
func edgeFields(s *csvScanner, line []byte) (fields [][]byte, err error) {
	text := trim(line)
	switch {
	case len(text) == 0 || text[0] == '#' || text[0] == '%':
		return nil, nil
	case s.delimiter == 0:
		if text[len(text)-1] == '}' {
			text = edgeData.ReplaceAll(text, []byte(" $2"))
		}
		s.values = appendFields(s.values[:0], text)
		return s.values, nil
	case s.delimiter == '\t' && line[0] == '\t':
		text = bytes.TrimRight(line, "\r\n") // The row is missing, not indented.
	}
	s.data, s.at = text, 0
	err = s.next()
	for i, value := range s.values {
		s.values[i] = bytes.TrimSpace(value)
	}
	for fields = s.values; len(fields) > 0 && len(fields[len(fields)-1]) == 0; {
		fields = fields[:len(fields)-1]
	}
	return fields, err
}

// edgeData is how networkx ends a line.
var edgeData = regexp.MustCompile(`\s\{(.*?'weight': ([^,}]+))?.*\}\z`)

// An edgeSample is the start of an edge list, as one delimiter would cut it.
type edgeSample struct {
	delimiter byte
	rows      []headRow
	fit       int // rows that look like edges
	// indexed says that the first column has no name, as pandas writes its index.
	indexed bool
}

func sampleEdges(l Dialect, head []byte, end int, delimiter byte) edgeSample {
	sample, s := edgeSample{delimiter: delimiter}, csvScanner{delimiter: delimiter}
	l.DecimalComma = true
	for number, line := range l.lines(head[end:]) {
		fields, err := edgeFields(&s, line)
		if end += len(line); len(fields) == 0 || end == headBytes || len(sample.rows) == headRows {
			continue
		}
		if sample.indexed = sample.indexed || len(sample.rows) == 0 && len(fields) > 2 && len(fields[0]) == 0; sample.indexed {
			fields = fields[1:]
		}
		row := headRow{line: number, end: end}
		for _, field := range fields {
			row.values = append(row.values, toUTF8(field))
		}
		sample.rows = append(sample.rows, row)
		if len(fields) == 3 && err == nil && (!edgeColumn.Match(fields[0]) || !edgeColumn.Match(fields[1])) {
			_, err = l.weight(fields[2])
		}
		// "a, b" and "New York,pizza" are not separated by their spaces.
		commas := delimiter == 0 && bytes.ContainsAny(slices.Concat(fields[:min(2, len(fields))]...), ",")
		if err == nil && (len(fields) == 2 || len(fields) == 3) && !commas {
			sample.fit++
		}
	}
	return sample
}

var (
	edgeColumn = regexp.MustCompile(`(?i)\A(rows?|features?|col(umn)?|source|target|src|dst|from|to|user|item|customer|product|movie|tag|node|doc(ument)?|term|word|id)([ _]?(node)?[ _]?(id)?|[ _]?[12])\z`)
	numeric    = regexp.MustCompile(`\A[-+]?[\d.,]+([eE][-+]?\d+)?\z|(?i)\A[-+]?(nan|inf|infinity)\z`)
)

// edgeHeader returns how many of the first rows are a title or a header.
func edgeHeader(rows []headRow) int {
	for i, row := range rows[:min(len(rows), maxTitles)] {
		later := rows[i+1:]
		// A column's name stands out if all its values are numbers.
		standsOut := func(column int) bool {
			return column < row.width() && !numeric.MatchString(row.values[column]) && len(later) > 0 &&
				!slices.ContainsFunc(later, func(r headRow) bool { return column >= r.width() || !numeric.MatchString(r.values[column]) })
		}
		switch {
		case row.width() < 2 || row.width() > 3:
		case edgeColumn.MatchString(row.values[0]) && edgeColumn.MatchString(row.values[1]),
			standsOut(0) && standsOut(1), standsOut(2) && !numeric.MatchString(row.values[0]) && !numeric.MatchString(row.values[1]) && !repeats(row, later):
			return i + 1
		}
		if slices.ContainsFunc(row.values, numeric.MatchString) && row.width() <= 3 && i > 0 {
			break
		}
	}
	return 0
}

// repeats reports whether a row's id or feature occurs again, as a column's name would not.
func repeats(row headRow, later []headRow) bool {
	return slices.ContainsFunc(later, func(r headRow) bool { return r.values[0] == row.values[0] || r.values[1] == row.values[1] })
}

func inspectEdges(_ context.Context, f *File, o Options, head []byte) error {
	l := &f.Dialect
	delimiters := []byte{'\t', ';', '|', 0, ','}
	if m := sepLine.FindSubmatch(head); m != nil {
		delimiters, l.Body = m[1], len(m[0])
	}
	if chosen, _ := parseDelimiter(o.Delimiter); chosen != 0 {
		delimiters = []byte{chosen}
	}
	var best edgeSample
	for i, delimiter := range delimiters {
		if sample := sampleEdges(*l, head, l.Body, delimiter); i == 0 || sample.fit > best.fit {
			best = sample
		}
	}
	header := 0
	if l.Indexed = best.indexed && o.HeaderRow != NoHeader; l.Indexed {
		header = 1
	} else if o.HeaderRow == 0 {
		header = edgeHeader(best.rows)
	} else if o.HeaderRow > 0 {
		header = len(slices.DeleteFunc(slices.Clone(best.rows), func(r headRow) bool { return r.line > o.HeaderRow }))
	}
	if header > 0 {
		l.Body = best.rows[header-1].end
	}
	l.Delimiter, l.BodyLines = best.delimiter, bytes.Count(head[:l.Body], []byte{l.eol()})
	if header > 0 && o.HeaderRow == 0 {
		l.Warning = fmt.Sprintf("%s: line %d was taken as a header; if that is wrong, use --header_row=0", f.Name, l.BodyLines)
	}
	for _, row := range best.rows[header:] {
		if row.width() == 3 {
			l.noticeComma([]byte(row.values[2]))
		}
	}
	return nil
}

// readEdge returns a line's row and feature in UTF-8, and its weight. The row is nil if the line has none.
func readEdge(b *builder, s *csvScanner, line []byte) (row, feature []byte, weight float64, err error) {
	fields, err := edgeFields(s, line)
	if err != nil || len(fields) == 0 {
		return nil, nil, 0, err
	}
	if b.file.Dialect.Indexed {
		fields = fields[1:]
	}
	switch weight = 1; {
	case len(fields) < 2 || len(fields) > 3 || len(fields[0]) == 0 || len(fields[1]) == 0:
		return nil, nil, 0, errNoEdge
	case len(fields) == 3:
		weight, err = b.file.Dialect.weight(fields[2])
	}
	if err == nil {
		row, err = b.decode(fields[0], &b.id)
	}
	if err == nil {
		feature, err = b.decode(fields[1], &b.text)
	}
	return row, feature, weight, err
}

var errNoEdge = errors.New(`the line is not "row feature [weight]"; drop any other columns, or check --delimiter and --header_row`)

func parseEdges(b *builder, data []byte, _ bool) error {
	s, ids := csvScanner{delimiter: b.file.Dialect.Delimiter}, &b.Labels.IDs
	for number, line := range b.file.Dialect.lines(data) {
		row, feature, weight, err := readEdge(b, &s, line)
		if err != nil {
			if err = b.reject(number, line, err); err != nil {
				return err
			}
			continue
		}
		if row == nil {
			continue
		}
		// A plain number is its own key, as in the other numeric formats.
		key, ok := whole(feature)
		if !ok || feature[0] == '0' && len(feature) > 1 {
			key = xxh3.Hash(EdgeKey(feature))
		}
		if b.addFeature(key, weight); b.options.Names {
			b.Records.Names.Add(feature)
		}
		if n := ids.Len(); n > 0 && !b.options.raw && bytes.Equal(ids.At(n-1), row) {
			b.Records.Ends[n-1]++
		} else {
			ids.Add(row)
			b.endVector(line)
		}
	}
	return nil
}
