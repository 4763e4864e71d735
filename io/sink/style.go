package sink

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A style is how one text format spells a table.
type style struct {
	header string
	// before has what precedes each field's value, and end what follows the last.
	before []string
	end    string
	null   string
	text   func(out, text []byte) []byte
	score  func(out []byte, score float64) []byte
}

func newStyle(kind string, fields []field, rawCSV bool) *style {
	s := &style{end: "\n", score: appendExact}
	separator := map[string]string{"csv": ",", "tsv": "\t", "mtx": " "}[kind]
	var names []string
	for i, c := range fields {
		if kind == "jsonl" {
			s.before = append(s.before, string(appendJSON([]byte{"{,"[min(i, 1)]}, []byte(c.name)))+":")
		} else {
			names = append(names, string(appendCSV(nil, []byte(c.name), separator[0], rawCSV)))
			s.before = append(s.before, separator[:min(i, 1)])
		}
	}
	switch kind {
	case "jsonl":
		s.end, s.null, s.text = "}\n", "null", appendJSON
	case "mtx":
		s.text = func(out, text []byte) []byte { return append(out, text...) }
	default:
		s.header, s.score = strings.Join(names, separator)+"\n", appendFixed
		s.text = func(out, text []byte) []byte { return appendCSV(out, text, separator[0], rawCSV) }
	}
	return s
}

var plainNumber = regexp.MustCompile(`\A[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\z`)

// formula reports whether a spreadsheet would run a value.
func formula(text []byte) bool {
	return len(text) > 0 && startsFormula(text[0]) && !plainNumber.Match(text)
}

func startsFormula(c byte) bool { return strings.IndexByte("=+-@\t\r", c) >= 0 }

// needsQuotes reports whether a value would otherwise not stay one cell. A spreadsheet may split lines at
// another separator than the file's, as Excel does at semicolons in much of Europe. So unless the
// value is to stay raw, it also needs them if such a split would start a formula, as in a;=1+1.
func needsQuotes(text []byte, separator byte, raw bool) bool {
	for i, c := range text {
		switch c {
		case separator, '"', '\n', '\r':
			return true
		case ';', ',', '\t':
			if !raw && i+1 < len(text) && startsFormula(text[i+1]) {
				return true
			}
		}
	}
	return false
}

func appendCSV(out, text []byte, separator byte, raw bool) []byte {
	quote := needsQuotes(text, separator, raw)
	if quote {
		out = append(out, '"')
	}
	if !raw && formula(text) {
		out = append(out, '\'')
	}
	if !quote {
		return append(out, text...)
	}
	for {
		n := bytes.IndexByte(text, '"') + 1
		if n == 0 {
			return append(append(out, text...), '"')
		}
		out, text = append(append(out, text[:n]...), '"'), text[n:]
	}
}

func appendJSON(out, text []byte) []byte {
	const hex = "0123456789abcdef"
	if !utf8.Valid(text) {
		text = bytes.ToValidUTF8(text, []byte("\ufffd"))
	}
	out = append(out, '"')
	for _, c := range text {
		switch {
		case c == '"' || c == '\\':
			out = append(out, '\\', c)
		case c == '\n':
			out = append(out, '\\', 'n')
		case c < ' ':
			out = append(out, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			out = append(out, c)
		}
	}
	return append(out, '"')
}

// appendExact appends the shortest number that reads back as the score, and never as an integer.
func appendExact(out []byte, score float64) []byte {
	if score == math.Trunc(score) && score < 1e6 {
		return strconv.AppendFloat(out, score, 'f', 1, 64)
	}
	return strconv.AppendFloat(out, score, 'g', -1, 64)
}

// appendFixed is %.6f. It leaves to strconv only the scores that are large or very near a tie.
func appendFixed(out []byte, score float64) []byte {
	scaled := float64(score*1e6) + 0.5
	n := uint32(min(scaled, 1e7))
	if fraction := scaled - float64(n); n >= 1e7 || fraction < 1e-6 || fraction > 1-1e-6 {
		return strconv.AppendFloat(out, score, 'f', 6, 64)
	}
	digit := func(unit uint32) byte { return byte('0' + n/unit%10) }
	return append(out, digit(1e6), '.', digit(1e5), digit(1e4), digit(1e3), digit(100), digit(10), digit(1))
}
