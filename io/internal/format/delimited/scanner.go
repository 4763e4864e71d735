// Package delimited cuts text into rows and values at a delimiter, for CSV files and edge lists alike.
package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A Scanner reads delimited text as spreadsheets write it and people type it:
//
//   - Rows end in LF, CRLF or CR.
//   - A quote is special only at the start of a field, perhaps after spaces.
//   - A field such as "Weird Al" Yankovic, which goes on after its quotes on the
//     same line, is taken as it stands.
//   - Any other opening quote without a proper end spoils its own line, and no more.
//
// encoding/csv either refuses the third or lets the fourth swallow rows.
type Scanner struct {
	Data      []byte
	Delimiter byte
	At        int
	Values    [][]byte
	unquoted  []byte
}

func (s *Scanner) ends(c byte) bool { return c == s.Delimiter || c == '\n' || c == '\r' }

// closeQuote follows the quote at open. It returns the closing quote's offset, and that after it and any spaces.
func (s *Scanner) closeQuote(open int, final bool) (kind, closing, after int) {
	data := s.Data
	for closing = open + 1; ; closing += 2 {
		n := bytes.IndexByte(data[closing:], '"')
		if n < 0 && final {
			return unclosed, 0, 0
		}
		if n < 0 {
			return undecided, 0, 0
		}
		if closing += n; closing+1 == len(data) || data[closing+1] != '"' {
			break
		}
	}
	for after = closing + 1; after < len(data) && data[after] == ' ' && s.Delimiter != ' '; {
		after++
	}
	switch {
	case after == len(data) && !final:
		return undecided, 0, 0
	case after == len(data) || s.ends(data[after]):
		return quoted, closing, after
	case bytes.ContainsAny(data[open:closing], "\r\n"):
		return unclosed, 0, 0
	}
	return literal, closing, after
}

func (s *Scanner) lineEnd(from int) int {
	if n := bytes.IndexAny(s.Data[from:], "\r\n"); n >= 0 {
		return from + n
	}
	return len(s.Data)
}

// MaxFields is well above real use. A field takes only a byte of the file, but a great deal more memory and time.
const MaxFields = 1 << 20

// ErrTooManyFields says that a row has more than MaxFields.
var ErrTooManyFields = fmt.Errorf("the row has more than the limit of %s fields; "+
	"look for missing line breaks, or check --delimiter and --format", words.Number(MaxFields))

// Next reads a row into Values, which are valid until the next call.
func (s *Scanner) Next() (err error) {
	data, i := s.Data, s.At
	s.Values, s.unquoted = s.Values[:0], s.unquoted[:0]
	for {
		start, kind, closing := i, literal, 0
		for i < len(data) && data[i] == ' ' && s.Delimiter != ' ' {
			i++
		}
		open := i
		if i < len(data) && data[i] == '"' {
			kind, closing, i = s.closeQuote(open, true)
		}
		if kind == unclosed {
			i, err = s.lineEnd(open), errUnclosed
		}
		for i < len(data) && !s.ends(data[i]) {
			i++
		}
		switch {
		case len(s.Values) == MaxFields:
			err = ErrTooManyFields
		case kind == quoted:
			s.Values = append(s.Values, s.unquote(data[open+1:closing]))
		default:
			s.Values = append(s.Values, data[start:i])
		}
		if i == len(data) || data[i] != s.Delimiter {
			break
		}
		i++
	}
	if bytes.HasPrefix(data[i:], []byte("\r\n")) {
		i++
	}
	s.At = min(len(data), i+1)
	return err
}

func (s *Scanner) unquote(value []byte) []byte {
	start := len(s.unquoted)
	for {
		n := bytes.IndexByte(value, '"')
		if n < 0 && start == len(s.unquoted) {
			return value
		}
		if n < 0 {
			s.unquoted = append(s.unquoted, value...)
			return s.unquoted[start:]
		}
		s.unquoted, value = append(s.unquoted, value[:n+1]...), value[n+2:]
	}
}

// How a field that starts with a quote turns out.
const (
	quoted    = iota // it ends properly
	literal          // it goes on after the closing quote
	unclosed         // it does not end
	undecided        // the data ends first, and more may come
)

var errUnclosed = errors.New(`a quote is never closed; close it, or write a quote inside a quoted field as ""`)

// Cut jumps from quote to quote, and decides each as next does.
func Cut(l *input.Dialect, data []byte) (cut int) {
	// A final CR may be half of a CRLF.
	s := Scanner{Data: bytes.TrimSuffix(data, []byte("\r")), Delimiter: l.Delimiter}
	for i := 0; ; {
		open := bytes.IndexByte(s.Data[i:], '"') + i
		if open < i {
			open = len(s.Data)
		}
		if n := bytes.LastIndexAny(s.Data[i:open], "\r\n"); n >= 0 {
			cut = i + n + 1
		}
		if open == len(s.Data) {
			return cut
		}
		before := open
		for before > 0 && s.Data[before-1] == ' ' && s.Delimiter != ' ' {
			before--
		}
		if i = open + 1; before > 0 && !s.ends(s.Data[before-1]) {
			continue
		}
		switch kind, _, after := s.closeQuote(open, false); kind {
		case undecided:
			return cut
		case unclosed:
			i = s.lineEnd(open)
		default:
			i = after
		}
	}
}

// ParseDelimiter returns the delimiter that a user named, or 0 for none.
func ParseDelimiter(name string) (byte, error) {
	names := map[string]byte{"": 0, `\t`: '\t', "tab": '\t', "comma": ',', "semicolon": ';', "pipe": '|', "space": ' '}
	if d, ok := names[name]; ok {
		return d, nil
	}
	if len(name) != 1 || name == `"` || name == "\n" || name == "\r" {
		return 0, fmt.Errorf("delimiter %q cannot be used; give one ASCII character, or tab", name)
	}
	return name[0], nil
}

// SepLine matches a first line such as sep=; by which a file tells Excel its delimiter.
var SepLine = regexp.MustCompile(`\A"?(?i:sep)=([^"\r\n])"?[,;\t|]*(\r\n|\n|\r)`)
