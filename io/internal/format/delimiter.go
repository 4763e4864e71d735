package format

import (
	"bytes"
	"context"
	"errors"
	"slices"
)

// A table is the start of a text, as one delimiter would cut it.
type table struct {
	delimiter byte
	rows      []headRow
	header    int
	width     int     // of the header
	named     bool    // the header names the id or the text
	regular   float64 // the share of later rows that have its width
}

func scanTable(head []byte, start int, delimiter byte, o Options) table {
	t := table{delimiter: delimiter, regular: 1}
	s := csvScanner{data: head, delimiter: delimiter, at: start}
	eol := []byte("\n")
	if !bytes.Contains(head, eol) {
		eol = []byte("\r")
	}
	for lines := bytes.Count(head[:start], eol); s.at < len(head) && len(t.rows) < headRows+max(0, o.HeaderRow); {
		from := s.at
		_ = s.next() // The reader reports a bad row, with its line.
		row := headRow{line: lines + 1, end: s.at}
		lines += bytes.Count(head[from:s.at], eol)
		if blank(s.values) || s.at == headBytes && len(t.rows) > 0 {
			continue
		}
		for _, value := range s.values {
			row.values = append(row.values, toUTF8(value))
		}
		t.rows = append(t.rows, row)
	}
	if t.header = findHeader(t.rows, o); t.header == len(t.rows) {
		return t
	}
	t.width, t.named = t.rows[t.header].width(), namesFields(o, t.rows[t.header].values)
	body := t.rows[t.header+1:]
	for _, row := range body {
		if row.width() != t.width {
			t.regular -= 1 / float64(len(body))
		}
	}
	return t
}

// plausibility ranks the readings of a text.
func (t table) plausibility(o Options) (score float64) {
	if t.named {
		score += 8
	}
	if t.width > 1 && (t.header == 0 && o.HeaderRow != NoHeader || t.regular > 0.9) {
		score += 2
	}
	return score + t.regular
}

// detectTable finds the delimiter and the header. In a tie it takes the usual delimiter.
func detectTable(head []byte, usual byte, o Options) table {
	delimiters, start := []byte{usual, ',', ';', '\t', '|'}, 0
	if m := sepLine.FindSubmatch(head); m != nil {
		delimiters, start = m[1], len(m[0])
	}
	if chosen, _ := parseDelimiter(o.Delimiter); chosen != 0 {
		delimiters = []byte{chosen}
	}
	var best table
	for i, delimiter := range delimiters {
		if slices.Index(delimiters, delimiter) < i || i > 0 && bytes.IndexByte(head, delimiter) < 0 && best.width != 1 {
			continue
		}
		if t := scanTable(head, start, delimiter, o); i == 0 || t.plausibility(o) > best.plausibility(o)+1e-9 {
			best = t
		}
	}
	if len(best.rows) > 0 && o.HeaderRow == NoHeader {
		best.rows[0].end = start // The body starts where a header would end.
	}
	return best
}

func inspectCSV(_ context.Context, f *File, o Options, head []byte) error {
	usual := byte(',')
	if f.Format == "tsv" {
		usual = '\t'
	}
	t := detectTable(head, usual, o)
	body, err := useHeader(f, t.rows, o)
	l := &f.Dialect
	switch l.Delimiter = t.delimiter; {
	case err != nil:
		return err
	case len(head) == headBytes && (len(t.rows) == 0 || t.rows[max(0, body-1)].end == headBytes):
		return errors.New("there is no header in the first 128 KiB; check --format, or use --header_row=0")
	case len(t.rows) == 0:
		l.Body = len(head)
	default:
		l.Body = t.rows[max(0, body-1)].end
	}
	l.BodyLines = bytes.Count(head[:l.Body], []byte{l.eol()})
	return nil
}
