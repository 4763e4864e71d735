// Package charset recognises the encoding of a text, and converts it to UTF-8.
package charset

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// UTF8BOM is the byte-order mark in UTF-8.
const UTF8BOM = "\xef\xbb\xbf"

// byteOrderMarks has UTF-32LE before UTF-16LE, whose mark begins it.
var byteOrderMarks = []struct{ mark, encoding string }{
	{UTF8BOM, ""}, {"\xff\xfe\x00\x00", "utf-32le"}, {"\x00\x00\xfe\xff", "utf-32be"}, {"\xff\xfe", "utf-16le"}, {"\xfe\xff", "utf-16be"},
}

// LookUp returns the encoding of a name, or nil for UTF-8.
func LookUp(name string) (encoding.Encoding, error) {
	switch strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(name)) {
	case "", "utf8", "utf8sig":
		return nil, nil
	case "utf16", "utf16le":
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case "utf16be":
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	case "utf32", "utf32le":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), nil
	case "utf32be":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), nil
	case "latin1":
		return charmap.Windows1252, nil
	case "macroman":
		return charmap.Macintosh, nil
	}
	if e, err := htmlindex.Get(name); err == nil {
		return e, nil
	}
	if e, err := ianaindex.IANA.Encoding(name); err == nil && e != nil {
		return e, nil
	}
	return nil, fmt.Errorf("encoding %q is unknown; use a name such as utf-8, utf-16le, windows-1251 or shift_jis", name)
}

// Sense goes by a byte-order mark, else by the user's word, else by the zero
// bytes that Latin letters have in UTF-16, which is a guess. It returns the encoding's
// name, or "" for UTF-8, and the length of the mark.
func Sense(head []byte, chosen string) (name string, bom int, guessed bool) {
	for _, b := range byteOrderMarks {
		if bytes.HasPrefix(head, []byte(b.mark)) {
			return b.encoding, len(b.mark), false
		}
	}
	if chosen != "" {
		if e, _ := LookUp(chosen); e != nil {
			name = chosen
		}
		return name, 0, false
	}
	if head = head[:min(len(head), 4096)]; bytes.IndexByte(head, 0) < 0 {
		return "", 0, false
	}
	var zeros, letters [2]int // by the parity of their offsets
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		} else if c >= ' ' || c == '\n' || c == '\r' || c == '\t' {
			letters[i%2]++
		}
	}
	for high, name := range []string{"utf-16be", "utf-16le"} {
		if zeros[high] > len(head)/8 && zeros[1-high] <= zeros[high]/50 && letters[1-high] > len(head)*2/5 {
			return name, 0, true
		}
	}
	return "", 0, false
}

var (
	ErrNotUTF8  = errors.New("it is not valid UTF-8; name the file's real encoding with --encoding")
	errCodePage = errors.New("it is not UTF-8, and does not look like Windows-1252 either; name the encoding, as in --encoding=windows-1251 or shift_jis")
)

// FromWindows1252 appends text that is not valid UTF-8 as UTF-8. Each field is
// judged alone, so the result does not depend on how a file is split. If most of
// its non-ASCII is valid UTF-8, only the stray bytes are converted. The error
// says that the text has long runs of high bytes, as other code pages give.
func FromWindows1252(out, text []byte) ([]byte, error) {
	valid, stray, run, longest, letters := 0, 0, 0, 0, 0
	for i, size := 0, 0; i < len(text); i += size {
		var r rune
		if r, size = utf8.DecodeRune(text[i:]); r < utf8.RuneSelf {
			if run = 0; 'a' <= r|0x20 && r|0x20 <= 'z' {
				letters++
			}
			continue
		}
		if run += size; size > 1 {
			valid++
		} else {
			stray++
		}
		longest = max(longest, run)
	}
	for i, size := 0, 0; i < len(text); i += size {
		var r rune
		if r, size = utf8.DecodeRune(text[i:]); r >= utf8.RuneSelf && (size == 1 || valid < stray) {
			r, size = charmap.Windows1252.DecodeByte(text[i]), 1
		}
		out = utf8.AppendRune(out, r)
	}
	if valid < stray && longest >= 4 && stray > letters {
		return out, errCodePage
	}
	return out, nil
}

// ToUTF8 converts a name, such as a header's, without complaint.
func ToUTF8(text []byte) string {
	if !utf8.Valid(text) {
		text, _ = FromWindows1252(nil, text)
	}
	return string(text)
}

// GuessWarning tells the user that a file's encoding was guessed. An empty encoding is Windows-1252.
func GuessWarning(name, encoding string) string {
	return fmt.Sprintf("%s is not UTF-8, so it was read as %s; if that is wrong, use --encoding", name, cmp.Or(encoding, "Windows-1252"))
}
