package tables

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A table is the start of a text, as one delimiter would cut it.
type table struct {
	delimiter byte
	rows      []delimited.HeadRow
	Header    int
	Width     int     // of the header
	Named     bool    // the header names the id or the text
	regular   float64 // the share of later rows that have its width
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
		_ = s.Next() // The reader reports a bad row, with its line.
		row := delimited.HeadRow{Line: lines + 1, End: s.At}
		lines += bytes.Count(head[from:s.At], eol)
		if blank(s.Values) || s.At == input.HeadBytes && len(t.rows) > 0 {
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
	if len(best.rows) > 0 && o.HeaderRow == input.NoHeader {
		best.rows[0].End = start // The body starts where a header would end.
	}
	return best
}

// InspectCSV finds the delimiter, the header and the fields.
func InspectCSV(_ context.Context, f *input.File, o input.Options, head []byte) error {
	usual := byte(',')
	if f.Format == "tsv" {
		usual = '\t'
	}
	t := DetectTable(head, usual, o)
	body, err := useHeader(f, t.rows, o)
	l := &f.Dialect
	switch l.Delimiter = t.delimiter; {
	case err != nil:
		return err
	case len(head) == input.HeadBytes && (len(t.rows) == 0 || t.rows[max(0, body-1)].End == input.HeadBytes):
		return errors.New("there is no header in the first 128 KiB; check --format, or use --header_row=0")
	case len(t.rows) == 0:
		l.Body = len(head)
	default:
		l.Body = t.rows[max(0, body-1)].End
	}
	l.BodyLines = bytes.Count(head[:l.Body], []byte{l.EOL()})
	return nil
}
