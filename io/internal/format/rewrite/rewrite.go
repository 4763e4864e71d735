// Package rewrite writes the rows that a dedup keeps back in their own format, with
// all their fields. It reads the input a second time for that.
package rewrite

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/transform"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/matrices"
)

// Check inspects the files of the left collection and returns them, if their rows
// can be written back to one file of the given name.
func Check(ctx context.Context, m *input.Manifest, name string) ([]*input.File, error) {
	files, err := alike(ctx, m)
	if err != nil {
		return nil, input.Blame(err)
	}
	first := files[0]
	if named := format.ByExtension(name); !fitsName(first, named) {
		return nil, fault.Usage(fmt.Errorf("--dedup writes the input's own format, which is %s, and %s would be %s; change its extension", describe(first), name, named))
	}
	switch first.Format {
	case "arrow":
		err = checkArrow(ctx, files, name)
	case input.NPY:
		_, err = uniteHeaders(ctx, files)
	}
	return files, err
}

// describe returns a file's format. Content, not the name, tells CSV from TSV.
func describe(f *input.File) string {
	switch {
	case f.Format != "csv" && f.Format != "tsv" || len(f.Dialect.Fields) < 2:
		return f.Format
	case f.Dialect.Delimiter == '\t':
		return "tsv"
	}
	return "csv"
}

// fitsName reports whether a copy of a file may have a name that stands for the given format.
func fitsName(f *input.File, named string) bool {
	has := describe(f)
	switch named {
	case "", input.Lines, has, format.ByExtension(f.Name):
		return true
	case "csv", "tsv": // A single column has no delimiter.
		return has == input.Files && named == "csv" || (has == "csv" || has == "tsv") && len(f.Dialect.Fields) < 2
	}
	return named == "json" && has == "jsonl"
}

func otherSchema(first *input.File) error {
	return fmt.Errorf("its schema is not that of %s, so --dedup has no one format to write; dedup them apart", first.Name)
}

// alike returns the files of the left collection, inspected, if they have one format.
func alike(ctx context.Context, m *input.Manifest) ([]*input.File, error) {
	var files []*input.File
	for _, f := range m.Files {
		if own := *f; f.Collection == 0 {
			files = append(files, &own)
		}
	}
	err := parallel.For(ctx, 4*parallel.Threads(), len(files), func(_, i int) error { return format.Inspect(ctx, files[i], m.Options) })
	if err != nil {
		return nil, err
	}
	empty := func(f *input.File) bool { return f.Size == 0 && f.Format != input.Files }
	if filled := slices.DeleteFunc(slices.Clone(files), empty); len(filled) > 0 {
		files = filled
	}
	first := files[0]
	if r := first.Dialect.Range; r != nil {
		return nil, fmt.Errorf("%s has %s only as a pandas index, which --dedup cannot keep; save it after reset_index(), or use --groups", first.Name, words.Quote(r.Name))
	}
	for _, f := range files[1:] {
		var what string
		switch a, b := &first.Dialect, &f.Dialect; {
		case f.Format != first.Format || a.Array != b.Array:
			what = "differ in format"
		case f.Format == "mtx" || f.Format == "cluto" || f.Format == "xlsx":
			what = "cannot be joined into one " + f.Format + " file"
		case (f.Format == "parquet" || f.Format == "arrow") && lostPartitionField(first, f) != "":
			what = "differ in a field that only their folders' names hold"
		case a.Delimiter != b.Delimiter || a.CR != b.CR:
			what = "differ in delimiters or line ends"
		case !strings.HasPrefix(f.Format, "json") && !slices.Equal(a.Fields, b.Fields):
			what = "differ in their fields"
		default:
			continue
		}
		return nil, fmt.Errorf("%s and %s %s, so --dedup has no one format to write; use --groups instead", first.Name, f.Name, what)
	}
	return files, nil
}

// Write writes the rows of the left collection that keep accepts, in their own
// format and with all their fields. It asks keep about each row once, in order.
// Name is that of the result, for [Check].
func Write(ctx context.Context, m *input.Manifest, name string, keep func() bool, to io.Writer) error {
	files, err := Check(ctx, m, name)
	if err == nil && m.Options.SkipBad && format.Binary(files[0].Format) {
		keep, err = withoutBadRows(ctx, files, m.Options, keep)
	}
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(to, 1<<20)
	switch f := files[0]; f.Format {
	case "parquet":
		err = rewriteParquet(ctx, files, keep, w)
	case "arrow":
		err = rewriteArrow(ctx, files, name, keep, w)
	case input.NPY:
		err = rewriteNPY(ctx, files, keep, w)
	case "xlsx":
		err = rewriteWorkbook(ctx, *f, m.Options, keep, w)
	case "mtx", "cluto":
		err = rewriteMatrix(ctx, f, m.Options, keep, w)
	default:
		err = rewriteText(ctx, files, m.Options, keep, w)
	}
	if err != nil {
		return err
	}
	return w.Flush()
}

// rewriteText copies the first file's header, and then each kept row byte for byte.
func rewriteText(ctx context.Context, files []*input.File, o input.Options, keep func() bool, w io.Writer) error {
	f := files[0]
	var encoder io.WriteCloser = compress.PlainWriter{Writer: w}
	if !slices.ContainsFunc(files, func(other *input.File) bool { return other.Dialect.Encoding != f.Dialect.Encoding }) {
		if e, _ := charset.LookUp(f.Dialect.Encoding); e != nil {
			encoder = transform.NewWriter(w, e.NewEncoder())
		}
	}
	c := &copier{out: bufio.NewWriter(encoder), file: f, keep: keep, kept: map[string]bool{}}
	if f.Dialect.BOM > 0 {
		c.write([]byte(charset.UTF8BOM))
	}
	if f.Dialect.Body > 0 {
		header, err := input.ReadStart(int64(f.Dialect.Body))(f.OpenText(ctx, 0))
		if err != nil {
			return f.Fail(err)
		}
		c.write(header)
	}
	o.Raw = true
	if err := eachBatch(ctx, files, o, c.copy); err != nil {
		return err
	}
	if f.Dialect.Array {
		c.write([]byte("\n]"))
	}
	c.endLine()
	if err := c.out.Flush(); err != nil {
		return err
	}
	return encoder.Close()
}

// A copier writes kept rows. Its writer holds on to any error until it is flushed.
type copier struct {
	out  *bufio.Writer
	file *input.File
	keep func() bool
	kept map[string]bool // of an edge list, by id
	rows int
	open bool // the last line has no end yet
	crlf bool
}

func (c *copier) write(text []byte) {
	_, _ = c.out.Write(text)
	last := text[len(text)-1]
	c.open = last != '\n' && last != '\r' && string(text) != charset.UTF8BOM
	c.crlf = c.crlf || bytes.HasSuffix(text, []byte("\r\n"))
}

func (c *copier) endLine() {
	if c.open && c.crlf {
		c.write([]byte("\r\n"))
	} else if c.open {
		c.write([]byte{c.file.Dialect.EOL()})
	}
}

func (c *copier) copy(b *input.Parsed) error {
	for i := range b.Raw.Len() {
		if !c.keeps(b, i) {
			continue
		}
		if c.rows++; c.file.Dialect.Array && c.rows > 1 {
			c.write([]byte(","))
		}
		c.endLine()
		c.write(b.Raw.At(i))
	}
	return nil
}

func (c *copier) keeps(b *input.Parsed, i int) bool {
	if c.file.Format != input.Edges {
		return c.keep()
	}
	id := matrices.EdgeKey(b.Labels.IDs.At(i))
	kept, known := c.kept[string(id)]
	if !known {
		kept = c.keep()
		c.kept[string(id)] = kept
	}
	return kept
}
