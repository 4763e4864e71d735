package tables

import (
	"encoding/json"
	"strings"
	"testing"
)

// FuzzJSONScanner compares the scanner with encoding/json on what that accepts.
func FuzzJSONScanner(f *testing.F) {
	f.Add(`{"a": [1, {"text": 2}], "text": "\u00e9\ud83d"}`)
	f.Fuzz(func(t *testing.T, row string) {
		s := jsonScanner{paths: []string{"text"}}
		err := s.scan([]byte(row))
		var object map[string]any
		if json.Unmarshal([]byte(row), &object) != nil || object == nil || strings.ToValidUTF8(row, "") != row || len(row) > maxJSONDepth {
			return
		}
		if want, ok := object["text"].(string); err != nil || ok && string(s.values[0].text) != want {
			t.Fatalf("got %q, %v; want %q", s.values[0].text, err, want)
		}
	})
}
