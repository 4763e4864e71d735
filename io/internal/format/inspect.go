package format

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// Validate reports the options that are out of range.
func Validate(o input.Options) error {
	_, badEncoding := charset.LookUp(o.Encoding)
	_, badDelimiter := delimited.ParseDelimiter(o.Delimiter)
	return errors.Join(badEncoding, badDelimiter)
}

// readHead detects the compression, encoding and line ends, and returns the start of the content.
func readHead(ctx context.Context, f *input.File, o input.Options) ([]byte, error) {
	if f.Size == 0 {
		return nil, nil
	}
	l := &f.Dialect
	head, err := input.ReadStart(input.HeadBytes)(f.Open(ctx, 0, min(f.Size, input.HeadBytes)))
	member := ""
	if err == nil {
		member, err = f.DetectCompression(ctx, head)
	}
	if f.Format = cmp.Or(f.Format, ByExtension(member)); l.Compression != "" {
		head, err = input.ReadStart(input.HeadBytes)(f.OpenContent(ctx))
	}
	if err == nil {
		err = input.RefuseForeign(head)
	}
	if err != nil || formats[f.Format].binary || input.BinaryFormat(head) != "" {
		return head, err
	}
	var guessed bool
	if l.Encoding, l.BOM, guessed = charset.Sense(head, o.Encoding); guessed {
		l.Warning = charset.GuessWarning(f.Name, strings.ToUpper(l.Encoding))
	}
	// Readers tell by its length whether the head is all of the text, so a byte-order mark must not shorten it.
	if cut := len(head) == input.HeadBytes; l.Encoding != "" || l.BOM > 0 && cut {
		head, err = input.ReadStart(input.HeadBytes)(f.OpenText(ctx, 0))
	} else {
		head = head[l.BOM:]
	}
	l.CR = input.EndsLinesWithCR(head)
	return head, err
}

// Inspect fills in the file's Dialect, and its Format if that is empty and the content shows it.
func Inspect(ctx context.Context, f *input.File, o input.Options) error {
	if f.Inspected || f.Format == input.Files {
		return nil
	}
	o = o.Of(f)
	f.Dialect = input.Dialect{ID: -1, DecimalComma: o.DecimalComma}
	head, err := readHead(ctx, f, o)
	if err != nil {
		return f.Fail(err)
	}
	if f.Format == "" {
		if f.Format, err = formatByContent(f, head, o); err != nil {
			return err
		}
	}
	kind := formats[f.Format]
	f.Dialect.Binary, f.Dialect.Numeric = kind.binary, kind.numeric
	switch is := input.BinaryFormat(head); {
	case kind.binary:
	case is != "":
		err = fmt.Errorf("it is not %s but %s; use --format=%[2]s", f.Format, is)
	case bytes.Count(head, []byte{0}) > 1+len(head)/100:
		err = fmt.Errorf("it is binary, not %s; check --format and --encoding", f.Format)
	}
	if err == nil && kind.inspect != nil {
		err = kind.inspect(ctx, f, o, head)
	}
	if err == nil && o.Dense {
		err = f.ExpectVectors(o)
	}
	f.Inspected = err == nil
	return f.Fail(err)
}
