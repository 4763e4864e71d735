package tables

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A table is the start of a text, as one delimiter would cut it.
type table struct {
	delimiter  byte
	start      int // after a line that names the delimiter
	rows       []delimited.HeadRow
	unfinished bool // the header or the first row may go on beyond the head
	tooWide    int  // the line of such a row if it has too many fields, or else 0
	Header     int
	Width      int     // of the header
	Named      bool    // the header names the id or the text
	regular    float64 // the share of later rows that have its width
}

// mayBeCut reports whether a row that ends there may go on beyond the head.
func mayBeCut(head []byte, end int) bool { return end == len(head) && end >= input.HeadBytes }

// manyFields is more than a title has.
const manyFields = 1000

// mayBeHeader reports whether a row that is cut after so many fields may be the header, and the rows above it titles.
func mayBeHeader(fields int, above []delimited.HeadRow, o input.Options) bool {
	if o.HeaderRow != 0 {
		return above[len(above)-1].Line < o.HeaderRow
	}
	return len(above) <= delimited.MaxTitles && fields >= manyFields && !slices.ContainsFunc(above, func(r delimited.HeadRow) bool { return r.Filled() >= manyFields })
}

// hasHeader reports whether the row that gives a table's fields is surely among its first rows.
func hasHeader(rows []delimited.HeadRow, o input.Options) bool {
	if len(rows) == 0 {
		return false
	}
	named := slices.ContainsFunc(rows, func(r delimited.HeadRow) bool { return namesFields(o, r.Values) })
	return named && o.HeaderRow == 0 || !mayBeHeader(delimited.MaxFields, rows, o)
}

func scanTable(head []byte, start int, delimiter byte, o input.Options) table {
	t := table{delimiter: delimiter, regular: 1}
	s := delimited.Scanner{Data: head, Delimiter: delimiter, At: start}
	eol := []byte("\n")
	if !bytes.Contains(head, eol) {
		eol = []byte("\r")
	}
	for lines := bytes.Count(head[:start], eol); s.At < len(head) && len(t.rows) < delimited.HeadRows+max(0, o.HeaderRow); {
		from := s.At
		err := s.Next() // The reader reports a bad row, with its line.
		row := delimited.HeadRow{Line: lines + 1, End: s.At}
		lines += bytes.Count(head[from:s.At], eol)
		if errors.Is(err, delimited.ErrTooManyFields) && !hasHeader(t.rows, o) {
			t.tooWide = row.Line
			return t
		}
		switch {
		case blank(s.Values):
			continue
		case len(t.rows) == 0: // An open quote is taken for a stray one in a header, and for a long text in a row.
			t.unfinished = s.At == len(head) || err != nil && o.HeaderRow == input.NoHeader
		case mayBeCut(head, s.At):
			t.unfinished = t.unfinished || mayBeHeader(len(s.Values), t.rows, o)
			continue
		}
		for _, value := range s.Values {
			row.Values = append(row.Values, charset.ToUTF8(value))
		}
		t.rows = append(t.rows, row)
	}
	if t.Header = findHeader(t.rows, o); t.Header == len(t.rows) {
		return t
	}
	t.Width, t.Named = t.rows[t.Header].Width(), namesFields(o, t.rows[t.Header].Values)
	body := t.rows[t.Header+1:]
	for _, row := range body {
		if row.Width() != t.Width {
			t.regular -= 1 / float64(len(body))
		}
	}
	return t
}

// plausibility ranks the readings of a text.
func (t table) plausibility(o input.Options) (score float64) {
	if t.tooWide > 0 { // That is likelier than a single column, and less so than a table of several.
		return 2
	}
	if t.Named {
		score += 8
	}
	if t.Width > 1 && (t.Header == 0 && o.HeaderRow != input.NoHeader || t.regular > 0.9) {
		score += 2
	}
	return score + t.regular
}

// DetectTable finds the delimiter and the header. In a tie it takes the usual delimiter.
func DetectTable(head []byte, usual byte, o input.Options) table {
	delimiters, start := []byte{usual, ',', ';', '\t', '|'}, 0
	if m := delimited.SepLine.FindSubmatch(head); m != nil {
		delimiters, start = m[1], len(m[0])
	}
	if chosen, _ := delimited.ParseDelimiter(o.Delimiter); chosen != 0 {
		delimiters = []byte{chosen}
	}
	var best table
	for i, delimiter := range delimiters {
		if slices.Index(delimiters, delimiter) < i || i > 0 && bytes.IndexByte(head, delimiter) < 0 && best.Width != 1 {
			continue
		}
		if t := scanTable(head, start, delimiter, o); i == 0 || t.plausibility(o) > best.plausibility(o)+1e-9 {
			best = t
		}
	}
	best.start = start
	return best
}

// firstRowBytes is how far a table is read to find its fields.
const firstRowBytes = 16 << 20

// detectWideTable is DetectTable on a head that it lengthens until the row that gives the fields is whole. It reports whether the file may have more.
func detectWideTable(ctx context.Context, f *input.File, o input.Options, head []byte) (t table, longer []byte, more bool, err error) {
	usual := byte(',')
	if f.Format == "tsv" {
		usual = '\t'
	}
	for size := input.HeadBytes; err == nil; {
		t, more = DetectTable(head, usual, o), len(head) == size
		if t.tooWide > 0 {
			return t, head, more, f.FailAt(t.tooWide, delimited.ErrTooManyFields)
		}
		if !more || !t.unfinished || size == firstRowBytes {
			break
		}
		size *= 2
		head, err = input.ReadStart(int64(size))(f.OpenText(ctx, 0))
		err = cmp.Or(err, ctx.Err())
		f.Dialect.CR = input.EndsLinesWithCR(head)
	}
	return t, head, more, err
}

// InspectCSV finds the delimiter, the header and the fields.
func InspectCSV(ctx context.Context, f *input.File, o input.Options, head []byte) error {
	t, head, more, err := detectWideTable(ctx, f, o, head)
	if err != nil {
		return err
	}
	body, err := useHeader(f, t.rows, o)
	l := &f.Dialect
	switch l.Delimiter = t.delimiter; {
	case err != nil:
		return err
	case len(t.rows) > 0 && o.HeaderRow == input.NoHeader:
		l.Body = t.start
	case more && (len(t.rows) == 0 || t.rows[body-1].End == len(head)):
		return fmt.Errorf("no header ends in the first %d KiB; check --format, or use --header_row=0", len(head)>>10)
	case len(t.rows) == 0:
		l.Body = len(head)
	default:
		l.Body = t.rows[body-1].End
	}
	l.BodyLines = bytes.Count(head[:l.Body], []byte{l.EOL()})
	return nil
}
