package tables

import (
	"bytes"
	"fmt"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// ParseCSV adds whole rows of CSV or TSV.
func ParseCSV(b *input.Builder, data []byte, _ bool) error {
	l := &b.File.Dialect
	s := delimited.Scanner{Data: data, Delimiter: l.Delimiter}
	for line := 1; s.At < len(data); {
		start := s.At
		err := s.Next()
		raw := data[start:s.At]
		switch {
		case err != nil:
			err = b.Reject(line, raw, err)
		case blank(s.Values):
		case len(s.Values) > len(l.Fields) && !blank(s.Values[len(l.Fields):]):
			err = b.Reject(line, raw, fmt.Errorf("the row has %d fields where the table has %d; put quotes around a field with %q in it, or check --delimiter",
				len(s.Values), len(l.Fields), l.Delimiter))
		default:
			err = addValues(b, line, s.Values, raw)
		}
		if err != nil {
			return err
		}
		lines := bytes.Count(raw, []byte{l.EOL()})
		if line += lines; lines > 1 && l.Delimiter == '\t' && len(l.Fields) > 1 && bytes.Count(raw, []byte("\t")) >= lines*(len(l.Fields)-1) {
			b.Tally.Warn("swallowed", fmt.Sprintf("%s: the row that starts %s has a quoted field whose lines look like rows of their own; if its quote is stray, remove it",
				b.File.Name, words.Quote(charset.ToUTF8(raw[:min(len(raw), 30)]))))
		}
	}
	return nil
}
