package format

import (
	"context"
	"strings"
)

// Words reads a list of words, separated by white space or commas, with # for comments.
func Words(ctx context.Context, f *File) (list []string, err error) {
	f.Format = Lines
	if err := Inspect(ctx, f, Options{}); err != nil {
		return nil, err
	}
	err = f.eachLine(ctx, func(line []byte, _ int) error {
		text, _, _ := strings.Cut(toUTF8(line), "#")
		list = append(list, strings.Fields(strings.ReplaceAll(text, ",", " "))...)
		return nil
	})
	return list, err
}
