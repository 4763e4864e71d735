package format

import (
	"context"
	"strings"

	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// Words reads a list of words, separated by white space or commas, with # for comments.
func Words(ctx context.Context, f *input.File) (list []string, err error) {
	f.Format = input.Lines
	if err := Inspect(ctx, f, input.Options{}); err != nil {
		return nil, err
	}
	err = f.EachLine(ctx, func(line []byte, _ int) error {
		text, _, _ := strings.Cut(charset.ToUTF8(line), "#")
		list = append(list, strings.Fields(strings.ReplaceAll(text, ",", " "))...)
		return nil
	})
	return list, err
}
