// Package terminal keeps users' text from controlling a terminal.
package terminal

import (
	"fmt"
	"io"
	"os"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
	"golang.org/x/text/transform"
)

// Is reports whether w is a terminal.
func Is(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Write passes on to w what fill writes. On a terminal, control characters are spelled out, as in \x1b.
func Write(w io.Writer, fill func(io.Writer) error) error {
	if !Is(w) {
		return fill(w)
	}
	escaped := transform.NewWriter(w, escaper{})
	if err := fill(escaped); err != nil {
		return err
	}
	return escaped.Close()
}

// Print is [Write] for a message.
func Print(w io.Writer, message string) {
	_ = Write(w, func(w io.Writer) error { // There is nowhere to report a failure.
		_, err := io.WriteString(w, message)
		return err
	})
}

// An escaper leaves tabs and line ends as they are. It spells out bytes that are
// not UTF-8 too, since some terminals take them for controls.
type escaper struct{ transform.NopResetter }

func (escaper) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		rest := src[read:]
		if !atEOF && (!utf8.FullRune(rest) || string(rest) == "\r") {
			return written, read, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(rest)
		shown := rest[:size]
		switch {
		case r == '\t' || r == '\n' || r == '\r' && len(rest) > 1 && rest[1] == '\n':
		case size == 1 && (unicode.IsControl(r) || r == utf8.RuneError):
			shown = fmt.Appendf(nil, `\x%02x`, rest[0])
		case unicode.IsControl(r):
			shown = fmt.Appendf(nil, `\u%04x`, r)
		}
		if len(shown) > len(dst)-written {
			return written, read, transform.ErrShortDst
		}
		written, read = written+copy(dst[written:], shown), read+size
	}
	return written, read, nil
}
