package format

import "bytes"

func parseLines(b *builder, data []byte, _ bool) error {
	for number, line := range b.file.Dialect.lines(data) {
		if len(trim(line)) == 0 {
			continue
		}
		if err := b.addText(number, nil, bytes.TrimRight(line, "\r\n"), line); err != nil {
			return err
		}
	}
	return nil
}
