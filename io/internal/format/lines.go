package format

import (
	"bytes"
	"context"
	"fmt"
)

// inspectLines warns of a .txt file that holds another format.
func inspectLines(_ context.Context, f *File, o Options, head []byte) error {
	if o.FormatGiven {
		return nil
	}
	looks := sniff(head, Options{})
	if looks == "csv" && detectTable(head, ',', Options{}).width == 1 {
		looks = ""
	}
	if looks != "" {
		f.Dialect.Warning = fmt.Sprintf("%s looks like %s, but its name says that each line is a text; if that is wrong, use --format=%[2]s", f.Name, looks)
	}
	return nil
}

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
