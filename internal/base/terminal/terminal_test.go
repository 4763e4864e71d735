package terminal

import (
	"strings"
	"testing"

	"golang.org/x/text/transform"
)

func TestControlsAreSpelledOutWhereverWritesAreCut(t *testing.T) {
	text := strings.Repeat("é\x1b[31m\u009b\x9b\a\x7f\tb\r\nc\rd\ufffd\n", 300) + "\r"
	want := strings.Repeat(`é\x1b[31m\u009b\x9b\x07\x7f`+"\tb\r\nc"+`\x0d`+"d\ufffd\n", 300) + `\x0d`
	for _, size := range []int{1, 2, 3, 7, len(text)} {
		var got strings.Builder
		w := transform.NewWriter(&got, escaper{})
		for at := 0; at < len(text); at += size {
			_, _ = w.Write([]byte(text[at:min(len(text), at+size)]))
		}
		if err := w.Close(); err != nil || got.String() != want {
			t.Errorf("in writes of %d bytes: got %.80q, %v", size, &got, err)
		}
	}
}
