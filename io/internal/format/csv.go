package format

import (
	"bytes"
	"fmt"

	"github.com/allpairs/allpairs/internal/base/words"
)

func parseCSV(b *builder, data []byte, _ bool) error {
	l := &b.file.Dialect
	s := csvScanner{data: data, delimiter: l.Delimiter}
	for line := 1; s.at < len(data); {
		start := s.at
		err := s.next()
		raw := data[start:s.at]
		switch {
		case err != nil:
			err = b.reject(line, raw, err)
		case blank(s.values):
		case len(s.values) > len(l.Fields) && !blank(s.values[len(l.Fields):]):
			err = b.reject(line, raw, fmt.Errorf("the row has %d fields where the table has %d; put quotes around a field with %q in it, or check --delimiter",
				len(s.values), len(l.Fields), l.Delimiter))
		default:
			err = addValues(b, line, s.values, raw)
		}
		if err != nil {
			return err
		}
		lines := bytes.Count(raw, []byte{l.eol()})
		if line += lines; lines > 1 && l.Delimiter == '\t' && len(l.Fields) > 1 && bytes.Count(raw, []byte("\t")) >= lines*(len(l.Fields)-1) {
			b.Tally.Warn("swallowed", fmt.Sprintf("%s: the row that starts %s has a quoted field whose lines look like rows of their own; if its quote is stray, remove it",
				b.file.Name, words.Quote(toUTF8(raw[:min(len(raw), 30)]))))
		}
	}
	return nil
}
