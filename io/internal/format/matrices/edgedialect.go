package matrices

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// An edgeSample is the start of an edge list, as one delimiter would cut it.
type edgeSample struct {
	delimiter byte
	rows      []delimited.HeadRow
	fit       int // rows that look like edges
	triples   int // rows of three values, whatever they are
	// indexed says that the first column has no name, as pandas writes its index.
	indexed bool
}

func sampleEdges(l input.Dialect, head []byte, end int, delimiter byte) edgeSample {
	sample, s := edgeSample{delimiter: delimiter}, delimited.Scanner{Delimiter: delimiter}
	l.DecimalComma = true
	for number, line := range edgeLines(&l, delimiter, head[end:]) {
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
		if sample.rows = append(sample.rows, row); len(fields) == 3 {
			sample.triples++
		}
		if len(fields) == 3 && err == nil && (!edgeColumn.Match(fields[0]) || !edgeColumn.Match(fields[1])) {
			// A weight such as 1.200,5 is wrong, but no reason to cut at its comma.
			if delimiter == 0 || delimiter == ',' || !weightLike.Match(fields[2]) {
				_, err = l.Weight(fields[2])
			}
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
	edgeColumn   = regexp.MustCompile(`(?i)\A(rows?|features?|col(umn)?|source|target|src|dst|from|to|user|item|customer|product|movie|tag|node|doc(ument)?|term|word|id)([ _]?(node)?[ _]?(id)?|[ _]?[12])\z`)
	weightColumn = regexp.MustCompile(`(?i)\A(weights?|values?|counts?|score|rating|amount|quantity|freq(uency)?)\z`)
	weightLike   = regexp.MustCompile(`\A[-+−$€£]? ?\d`)
	numeric      = regexp.MustCompile(`\A[-+]?[\d.,]+([eE][-+]?\d+)?\z|(?i)\A[-+]?(nan|inf|infinity)\z`)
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

// checkOrder refuses a header whose weight is not in the last column. Which of the
// other two is the row would be a guess.
func checkOrder(rows []delimited.HeadRow) error {
	if len(rows) < 2 || rows[0].Width() != 3 || rows[1].Width() != 3 {
		return nil
	}
	names, first := rows[0].Values, rows[1].Values
	column := slices.IndexFunc(names[:2], weightColumn.MatchString)
	if column < 0 || !numeric.MatchString(first[column]) || weightColumn.MatchString(names[2]) || weightLike.MatchString(names[2]) {
		return nil
	}
	if strings.EqualFold(names[column], "weight") || edgeColumn.MatchString(names[2]) || !numeric.MatchString(first[2]) {
		return fmt.Errorf("its header has %s in column %d, but the order must be row, feature, weight; put the columns in that order", words.Quote(names[column]), column+1)
	}
	return nil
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
		if sample := sampleEdges(*l, head, l.Body, delimiter); i == 0 || sample.fit > best.fit || best.fit == 0 && sample.triples > best.triples {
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
	if len(best.rows) > 0 && o.HeaderRow != input.NoHeader {
		if err := checkOrder(best.rows[max(0, header-1):]); err != nil {
			return err
		}
	}
	if header > 0 {
		l.Body = best.rows[header-1].End
	}
	l.Delimiter, l.BodyLines = best.delimiter, bytes.Count(head[:l.Body], []byte{l.EOL()})
	if header > 0 && o.HeaderRow == 0 {
		l.Warning = fmt.Sprintf("%s: line %d was taken as a header; if that is wrong, use --header_row=0", f.Name, l.BodyLines)
	}
	for _, row := range best.rows[max(0, header-1):] {
		if row.Width() == 3 {
			l.Weighted = true
			l.NoticeComma([]byte(row.Values[2]))
		}
	}
	return nil
}
