package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"

	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/tables"
)

// ErrUnknown says that neither a file's name nor its content shows its format.
var ErrUnknown = errors.New("unknown format")

// A ForeignError says that a file is of a format that is known, but not read.
type ForeignError struct{ error }

func (e ForeignError) Unwrap() error { return e.error }

var svmLine = regexp.MustCompile(`\A(\s*#.*\n)*\s*([-+.,\d]+\s+)?(qid:\d+\s+)?(\d+:[-+.\deE]+(\s+|\z))+`)

// formatByContent returns the format of a file whose name shows none that can be read, or says why it has none.
func formatByContent(f *input.File, head []byte, o input.Options) (string, error) {
	if foreign := input.ForeignText(head); foreign != nil && o.Delimiter == "" {
		return "", ForeignError{f.Fail(fmt.Errorf("it is %s, which cannot be read; %s", foreign.Name, foreign.Remedy))}
	}
	found := sniff(head, o)
	// Naming a field is enough to make a file pass for CSV, unless it is binary.
	if found != "" && (found != "csv" || bytes.IndexByte(head, 0) < 0) {
		return found, nil
	}
	extension, _ := Extension(f.Name)
	if foreign := input.ForeignByExtension(extension); foreign != nil {
		return "", f.Fail(fmt.Errorf("by its name it is %s, which cannot be read; %s", foreign.Name, foreign.Remedy))
	}
	if found == "" {
		return "", ErrUnknown
	}
	return found, nil
}

func sniff(head []byte, o input.Options) string {
	first, _, _ := bytes.Cut(bytes.TrimSpace(head), []byte("\n"))
	switch is := input.BinaryFormat(head); {
	case is != "":
		return is
	case tables.LooksLikeJSON(head):
		return "json"
	case bytes.HasPrefix(bytes.ToLower(first), []byte("%%matrixmarket")):
		return "mtx"
	case svmLine.Match(head) && !bytes.ContainsAny(bytes.Split(bytes.ReplaceAll(first, []byte("qid"), nil), []byte("#"))[0], "abcdfghijklmnopqrstuvwxyz"):
		return "svm"
	case o.Delimiter != "" || o.TextField != "" || o.VectorField != "" || o.IDField != "" || o.HeaderRow != 0:
		return "csv"
	}
	if t := tables.DetectTable(head, ',', o); t.Named && (t.Width > 1 || t.Header == 0) {
		return "csv"
	}
	return ""
}

// inspectLines warns of a .txt file that holds another format.
func inspectLines(_ context.Context, f *input.File, o input.Options, head []byte) error {
	if o.FormatGiven {
		return nil
	}
	if foreign := input.ForeignText(head); foreign != nil {
		f.Dialect.Warning = fmt.Sprintf("%s looks like %s, and each of its lines was a row; to compare its records, %s",
			f.Name, foreign.Name, foreign.Remedy)
		return nil
	}
	looks := sniff(head, input.Options{})
	if looks == "csv" && tables.DetectTable(head, ',', input.Options{}).Width == 1 {
		looks = ""
	}
	if looks != "" {
		f.Dialect.Warning = fmt.Sprintf("%s looks like %s, but its name says that each line is a text; if that is wrong, use --format=%[2]s", f.Name, looks)
	}
	return nil
}
