package matrices

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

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

// edgeFields cuts a line at the scanner's delimiter, or at white space if that
// is 0. A comment or a blank line has no fields.
func edgeFields(s *delimited.Scanner, line []byte) (fields [][]byte, err error) {
	text := input.Trim(line)
	switch {
	case len(text) == 0 || text[0] == '#' || text[0] == '%':
		return nil, nil
	case s.Delimiter == 0:
		if text[len(text)-1] == '}' {
			text = edgeData.ReplaceAll(text, []byte(" $2"))
		}
		s.Values = appendFields(s.Values[:0], text)
		return s.Values, nil
	case s.Delimiter == '\t' && line[0] == '\t':
		text = bytes.TrimRight(line, "\r\n") // The row is missing, not indented.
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

// An edgeSample is the start of an edge list, as one delimiter would cut it.
type edgeSample struct {
	delimiter byte
	rows      []delimited.HeadRow
	fit       int // rows that look like edges
	// indexed says that the first column has no name, as pandas writes its index.
	indexed bool
}

func sampleEdges(l input.Dialect, head []byte, end int, delimiter byte) edgeSample {
	sample, s := edgeSample{delimiter: delimiter}, delimited.Scanner{Delimiter: delimiter}
	l.DecimalComma = true
	for number, line := range l.Lines(head[end:]) {
		fields, err := edgeFields(&s, line)
		if end += len(line); len(fields) == 0 || end == input.HeadBytes || len(sample.rows) == delimited.HeadRows {
			continue
		}
		if sample.indexed = sample.indexed || len(sample.rows) == 0 && len(fields) > 2 && len(fields[0]) == 0; sample.indexed {
			fields = fields[1:]
		}
		row := delimited.HeadRow{Line: number, End: end}
		for _, field := range fields {
			row.Values = append(row.Values, charset.ToUTF8(field))
		}
		sample.rows = append(sample.rows, row)
		if len(fields) == 3 && err == nil && (!edgeColumn.Match(fields[0]) || !edgeColumn.Match(fields[1])) {
			_, err = l.Weight(fields[2])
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
func edgeHeader(rows []delimited.HeadRow) int {
	for i, row := range rows[:min(len(rows), delimited.MaxTitles)] {
		later := rows[i+1:]
		// A column's name stands out if all its values are numbers.
		standsOut := func(column int) bool {
			return column < row.Width() && !numeric.MatchString(row.Values[column]) && len(later) > 0 &&
				!slices.ContainsFunc(later, func(r delimited.HeadRow) bool { return column >= r.Width() || !numeric.MatchString(r.Values[column]) })
		}
		switch {
		case row.Width() < 2 || row.Width() > 3:
		case edgeColumn.MatchString(row.Values[0]) && edgeColumn.MatchString(row.Values[1]),
			standsOut(0) && standsOut(1), standsOut(2) && !numeric.MatchString(row.Values[0]) && !numeric.MatchString(row.Values[1]) && !repeats(row, later):
			return i + 1
		}
		if slices.ContainsFunc(row.Values, numeric.MatchString) && row.Width() <= 3 && i > 0 {
			break
		}
	}
	return 0
}

// repeats reports whether a row's id or feature occurs again, as a column's name would not.
func repeats(row delimited.HeadRow, later []delimited.HeadRow) bool {
	return slices.ContainsFunc(later, func(r delimited.HeadRow) bool { return r.Values[0] == row.Values[0] || r.Values[1] == row.Values[1] })
}

// InspectEdges finds an edge list's delimiter and any header.
func InspectEdges(_ context.Context, f *input.File, o input.Options, head []byte) error {
	l := &f.Dialect
	delimiters := []byte{'\t', ';', '|', 0, ','}
	if m := delimited.SepLine.FindSubmatch(head); m != nil {
		delimiters, l.Body = m[1], len(m[0])
	}
	if chosen, _ := delimited.ParseDelimiter(o.Delimiter); chosen != 0 {
		delimiters = []byte{chosen}
	}
	var best edgeSample
	for i, delimiter := range delimiters {
		if sample := sampleEdges(*l, head, l.Body, delimiter); i == 0 || sample.fit > best.fit {
			best = sample
		}
	}
	header := 0
	if l.Indexed = best.indexed && o.HeaderRow != input.NoHeader; l.Indexed {
		header = 1
	} else if o.HeaderRow == 0 {
		header = edgeHeader(best.rows)
	} else if o.HeaderRow > 0 {
		header = len(slices.DeleteFunc(slices.Clone(best.rows), func(r delimited.HeadRow) bool { return r.Line > o.HeaderRow }))
	}
	if header > 0 {
		l.Body = best.rows[header-1].End
	}
	l.Delimiter, l.BodyLines = best.delimiter, bytes.Count(head[:l.Body], []byte{l.EOL()})
	if header > 0 && o.HeaderRow == 0 {
		l.Warning = fmt.Sprintf("%s: line %d was taken as a header; if that is wrong, use --header_row=0", f.Name, l.BodyLines)
	}
	for _, row := range best.rows[header:] {
		if row.Width() == 3 {
			l.NoticeComma([]byte(row.Values[2]))
		}
	}
	return nil
}

// readEdge returns a line's row and feature in UTF-8, and its weight. The row is nil if the line has none.
func readEdge(b *input.Builder, s *delimited.Scanner, line []byte) (row, feature []byte, weight float64, err error) {
	fields, err := edgeFields(s, line)
	if err != nil || len(fields) == 0 {
		return nil, nil, 0, err
	}
	if b.File.Dialect.Indexed {
		fields = fields[1:]
	}
	switch weight = 1; {
	case len(fields) < 2 || len(fields) > 3 || len(fields[0]) == 0 || len(fields[1]) == 0:
		return nil, nil, 0, errNoEdge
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
	for number, line := range b.File.Dialect.Lines(data) {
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
