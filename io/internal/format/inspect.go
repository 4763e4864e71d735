package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/transform"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/io/internal/storage"
)

// Validate reports the options that are out of range.
func Validate(o Options) error {
	_, badEncoding := lookUpEncoding(o.Encoding)
	_, badDelimiter := parseDelimiter(o.Delimiter)
	return errors.Join(badEncoding, badDelimiter)
}

// content opens the whole file without its compression.
func (f *File) content(ctx context.Context) (io.ReadCloser, error) {
	r, err := storage.Open(ctx, f.Path, 0, -1)
	if err != nil {
		return nil, err
	}
	return decompress(r, f.Dialect.Compression)
}

// text opens the whole file as UTF-8, from an offset into that.
func (f *File) text(ctx context.Context, offset int) (io.ReadCloser, error) {
	content, err := f.content(ctx)
	if err != nil {
		return nil, err
	}
	var r io.Reader = content
	_, err = io.CopyN(io.Discard, r, int64(f.Dialect.BOM))
	if e, _ := lookUpEncoding(f.Dialect.Encoding); e != nil {
		r = transform.NewReader(r, e.NewDecoder())
	}
	if err == nil {
		_, err = io.CopyN(io.Discard, r, int64(offset))
	}
	if err != nil {
		return nil, errors.Join(err, content.Close())
	}
	return struct {
		io.Reader
		io.Closer
	}{r, content}, nil
}

// start returns the first bytes of what was opened. Damage is left to be found,
// with its line, by the reader.
func start(size int64) func(io.ReadCloser, error) ([]byte, error) {
	return func(r io.ReadCloser, err error) ([]byte, error) {
		if err != nil {
			return nil, err
		}
		defer r.Close()
		head, err := io.ReadAll(io.LimitReader(r, size))
		if errors.As(err, new(damaged)) && bytes.ContainsAny(head, "\r\n") {
			err = nil
		}
		return head, err
	}
}

// headBytes is how much of a text the layout is judged by.
const headBytes = 1 << 17

// readHead detects the compression, encoding and line ends, and returns the start of the content.
func readHead(ctx context.Context, f *File, o Options) ([]byte, error) {
	if f.Size == 0 {
		return nil, nil
	}
	l := &f.Dialect
	head, err := start(headBytes)(storage.Open(ctx, f.Path, 0, min(f.Size, headBytes)))
	if l.Compression = compressionOf(head); l.Compression != "" {
		head, err = start(headBytes)(f.content(ctx))
	}
	if err != nil || formats[f.Format].binary || binaryFormat(head) != "" {
		return head, err
	}
	var guessed bool
	if l.Encoding, l.BOM, guessed = detectEncoding(head, o.Encoding); guessed {
		l.Warning = guessWarning(f.Name, strings.ToUpper(l.Encoding))
	}
	if head = head[l.BOM:]; l.Encoding != "" {
		head, err = start(headBytes)(f.text(ctx, 0))
	}
	// A CR that is not part of a CRLF ends lines only where such are the rule.
	lone := bytes.Count(head, []byte("\r")) - bytes.Count(head, []byte("\r\n"))
	l.CR = lone > bytes.Count(head, []byte("\n"))
	return head, err
}

// binaryFormat names what a file that is not text is, if it is well known.
func binaryFormat(head []byte) string {
	for magic, name := range map[string]string{
		"PAR1\x15": "parquet", "PK\x03\x04": "xlsx", "\xfd7zXZ\x00": "xz", "\xd0\xcf\x11\xe0": "xls", "MATLAB 5": "matlab", "%PDF-": "pdf",
	} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return name
		}
	}
	return ""
}

// Inspect fills in the file's Layout, and its Format if that is empty and the content shows it.
func Inspect(ctx context.Context, f *File, o Options) error {
	if f.Inspected || f.Format == Files {
		return nil
	}
	o = o.of(f)
	f.Dialect = Dialect{ID: -1, DecimalComma: o.DecimalComma}
	head, err := readHead(ctx, f, o)
	if err != nil {
		return f.fail(err)
	}
	if f.Format == "" {
		if f.Format = sniff(head, o); f.Format == "" {
			return ErrUnknown
		}
	}
	kind := formats[f.Format]
	f.Dialect.Binary, f.Dialect.Numeric = kind.binary, kind.numeric
	switch is := binaryFormat(head); {
	case kind.binary:
	case formats[is].binary:
		err = fmt.Errorf("it is not %s but %s, or a zip archive; use --format=%[2]s, or unpack it", f.Format, is)
	case is != "":
		err = fmt.Errorf("it is not %s but %s, which cannot be read; save it in one of these formats: %s", f.Format, is, strings.Join(Names(), ", "))
	case bytes.Count(head, []byte{0}) > 1+len(head)/100:
		err = fmt.Errorf("it is binary, not %s; check --format and --encoding", f.Format)
	}
	if err == nil && kind.inspect != nil {
		err = kind.inspect(ctx, f, o, head)
	}
	if err == nil && !kind.binary {
		f.Dialect.Embeddings = holdsEmbeddings(f, o, head)
	}
	f.Inspected = err == nil
	return f.fail(err)
}

// ErrUnknown says that neither a file's name nor its content shows its format.
var ErrUnknown = errors.New("unknown format")

var svmLine = regexp.MustCompile(`\A(\s*#.*\n)*\s*([-+.,\d]+\s+)?(qid:\d+\s+)?(\d+:[-+.\deE]+(\s+|\z))+`)

func sniff(head []byte, o Options) string {
	first, _, _ := bytes.Cut(bytes.TrimSpace(head), []byte("\n"))
	switch is := binaryFormat(head); {
	case formats[is].binary:
		return is
	case looksLikeJSON(head):
		return "json"
	case bytes.HasPrefix(bytes.ToLower(first), []byte("%%matrixmarket")):
		return "mtx"
	case svmLine.Match(head) && !bytes.ContainsAny(bytes.Split(bytes.ReplaceAll(first, []byte("qid"), nil), []byte("#"))[0], "abcdfghijklmnopqrstuvwxyz"):
		return "svm"
	case o.Delimiter != "" || o.TextField != "" || o.IDField != "" || o.HeaderRow != 0:
		return "csv"
	}
	if t := detectTable(head, ',', o); t.named && (t.width > 1 || t.header == 0) {
		return "csv"
	}
	return ""
}

// A located error already names its file.
type located struct{ error }

func (l located) Unwrap() error { return l.error }

// Located reports whether an error is about an input file, and names it.
func Located(err error) bool { return errors.As(err, new(located)) }

// Blame classifies an error of reading as bad input, unless the input may be fine and only could not be had.
func Blame(err error) error {
	if storage.Unavailable(err) {
		return err
	}
	return fault.BadInput(err)
}

// fail puts the file's name before an error.
func (f *File) fail(err error) error {
	if err == nil || Located(err) {
		return err
	}
	return located{Blame(fmt.Errorf("%s: %w", f.Name, storage.Reason(err)))}
}

// failAt puts the file's name and a line before an error.
func (f *File) failAt(line int, err error) error {
	unit := "line"
	if f.Dialect.Binary {
		unit = "row"
	}
	if line == 0 {
		return f.fail(err)
	}
	return located{Blame(fmt.Errorf("%s, %s %d: %w", f.Name, unit, line, storage.Reason(err)))}
}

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
