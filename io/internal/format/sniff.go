package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
)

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
