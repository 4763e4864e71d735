package matrices

import (
	"bytes"
	"errors"
	"iter"
	"regexp"

	"github.com/zeebo/xxh3"
	"golang.org/x/text/unicode/norm"

	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// EdgeKey returns what identifies a row or a feature of an edge list, however its accents are spelled.
func EdgeKey(token []byte) []byte { return norm.NFC.Bytes(token) }

// A line of an edge list is "row feature [weight]". A batch holds one vector for
// each run of lines of the same row, under that row's id. Package source unites them.

// CutEdges returns the end of the last whole edge in data, or 0.
func CutEdges(l *input.Dialect, data []byte) int {
	if l.Delimiter == 0 || bytes.IndexByte(data, '"') < 0 {
		return input.CutLines(l, data)
	}
	return delimited.Cut(l, data)
}

// edgeLines is like Dialect.Lines, but a line goes on where a quoted value does.
func edgeLines(l *input.Dialect, delimiter byte, data []byte) iter.Seq2[int, []byte] {
	if delimiter == 0 || bytes.IndexByte(data, '"') < 0 {
		return l.Lines(data)
	}
	return func(yield func(int, []byte) bool) {
		s, at, end := delimited.Scanner{Data: data, Delimiter: delimiter}, 0, 0
		for number, line := range l.Lines(data) {
			start := at
			if at += len(line); start < end {
				continue
			}
			if s.At, end = start, at; bytes.IndexByte(line, '"') >= 0 && !comment(input.Trim(line)) && s.Next() == nil && s.At > at && !strayQuotes(l, delimiter, data[start:s.At], len(s.Values)) {
				end = s.At
			}
			if !yield(number, data[start:end]) {
				return
			}
		}
	}
}

// strayQuotes reports whether each line of what looks like one edge of so many values would be such an edge itself.
func strayQuotes(l *input.Dialect, delimiter byte, edge []byte, width int) bool {
	for _, line := range l.Lines(edge) {
		values := bytes.Split(input.Trim(line), []byte{delimiter})
		if len(values) != width || width == 3 && !weightLike.Match(bytes.TrimSpace(values[2])) {
			return false
		}
	}
	return true
}

// comment reports whether a trimmed line is one.
func comment(text []byte) bool { return len(text) > 0 && (text[0] == '#' || text[0] == '%') }

// edgeFields cuts a line at the scanner's delimiter, or at white space if that is 0. A comment
// or a blank line has no fields. Empty ones at the end are left out, but stay in the scanner's Values.
func edgeFields(s *delimited.Scanner, line []byte) (fields [][]byte, err error) {
	text := input.Trim(line)
	switch {
	case len(text) == 0 || comment(text):
		return nil, nil
	case s.Delimiter == 0:
		if text[len(text)-1] == '}' {
			text = edgeData.ReplaceAll(text, []byte(" $2"))
		}
		s.Values = appendFields(s.Values[:0], text)
		return s.Values, nil
	case s.Delimiter == '\t' && (line[0] == '\t' || bytes.IndexByte(line[len(text):], '\t') >= 0):
		text = bytes.TrimRight(bytes.TrimPrefix(line, []byte(charset.UTF8BOM)), "\r\n") // The first or last value is missing.
	}
	s.Data, s.At = text, 0
	err = s.Next()
	for i, value := range s.Values {
		s.Values[i] = bytes.TrimSpace(value)
	}
	for fields = s.Values; len(fields) > 0 && len(fields[len(fields)-1]) == 0; {
		fields = fields[:len(fields)-1]
	}
	return fields, err
}

// edgeData is how networkx ends a line.
var edgeData = regexp.MustCompile(`\s\{(.*?'weight': ([^,}]+))?.*\}\z`)

// readEdge returns a line's row and feature in UTF-8, and its weight. The row is nil if the line has none.
func readEdge(b *input.Builder, s *delimited.Scanner, line []byte) (row, feature []byte, weight float64, err error) {
	fields, err := edgeFields(s, line)
	if err != nil || len(fields) == 0 {
		return nil, nil, 0, err
	}
	trimmed := len(s.Values) > len(fields)
	if b.File.Dialect.Indexed {
		fields = fields[1:]
	}
	switch weight = 1; {
	case len(fields) < 2 || len(fields) > 3 || len(fields[0]) == 0 || len(fields[1]) == 0:
		return nil, nil, 0, errNoEdge
	case len(fields) == 2 && trimmed && b.File.Dialect.Weighted:
		return nil, nil, 0, errors.New("the weight is empty; fill it in")
	case len(fields) == 3:
		weight, err = b.File.Dialect.Weight(fields[2])
	}
	if err == nil {
		row, err = b.Decode(fields[0], &b.IDScratch)
	}
	if err == nil {
		feature, err = b.Decode(fields[1], &b.TextScratch)
	}
	return row, feature, weight, err
}

var errNoEdge = errors.New(`the line is not "row feature [weight]"; drop any other columns, or check --delimiter and --header_row`)

// ParseEdges adds whole lines of an edge list.
func ParseEdges(b *input.Builder, data []byte, _ bool) error {
	s, ids := delimited.Scanner{Delimiter: b.File.Dialect.Delimiter}, &b.Labels.IDs
	for number, line := range edgeLines(&b.File.Dialect, s.Delimiter, data) {
		row, feature, weight, err := readEdge(b, &s, line)
		if err != nil {
			if err = b.Reject(number, line, err); err != nil {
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
		if b.AddFeature(key, weight); b.Options.Names {
			b.Records.Names.Add(feature)
		}
		if n := ids.Len(); n > 0 && !b.Options.Raw && bytes.Equal(ids.At(n-1), row) {
			b.Records.Ends[n-1]++
		} else {
			ids.Add(row)
			b.EndVector(line)
		}
	}
	return nil
}
