// Package texts reads plain text, with a row for each line or for each file.
package texts

import (
	"bytes"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

// ParseLines adds a row for each line that is not blank.
func ParseLines(b *input.Builder, data []byte, _ bool) error {
	for number, line := range b.File.Dialect.Lines(data) {
		if len(input.Trim(line)) == 0 {
			continue
		}
		if err := b.AddText(number, nil, bytes.TrimRight(line, "\r\n"), line); err != nil {
			return err
		}
	}
	return nil
}
