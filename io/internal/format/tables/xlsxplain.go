package tables

import (
	"bytes"
	"encoding/xml"
	"strconv"
	"strings"
	"unicode/utf8"
)

// plainlySound reports whether a sheet's rows are well-formed and pass the scanner's checks. It is a fast path:
// a second pass of encoding/xml would add two thirds to the time that reading a workbook takes.
//
// It knows only the XML that spreadsheet programs write: elements, attributes in double quotes, text and character
// references. It returns false for anything else, such as a comment, and encoding/xml then has the last word.
func plainlySound(part []byte, scanner *sheetScanner) bool {
	rest, root, found := afterSheetDataTag(part)
	if !found || !plainCharacters(rest) || !plainReferences(rest) {
		return false
	}
	var open []string // the names of the elements that have not ended
	var tag startTag
	for {
		next := strings.IndexByte(rest, '<')
		if next < 0 || scanner.text(rest[:next]) != nil {
			return false
		}
		rest = rest[next+1:]
		if closing, isEnd := strings.CutPrefix(rest, "/"); isEnd {
			name, local, after := cutName(closing)
			if !strings.HasPrefix(after, ">") {
				return false
			}
			if len(open) == 0 {
				return name == root
			}
			if name != open[len(open)-1] {
				return false
			}
			scanner.end(local)
			open = open[:len(open)-1]
			rest = after[1:]
			continue
		}
		rest, found = tag.read(rest)
		if !found || tag.local == "sheetData" || scanner.start(tag.local, tag.attributes) != nil {
			return false
		}
		if tag.empty {
			scanner.end(tag.local)
		} else {
			open = append(open, tag.name)
		}
	}
}

// afterSheetDataTag returns what follows the tag that opens the rows, and that tag's name, if the part is in UTF-8.
func afterSheetDataTag(part []byte) (rest, name string, found bool) {
	decoder := xml.NewDecoder(bytes.NewReader(part))
	for {
		start := decoder.InputOffset()
		token, err := decoder.Token()
		element, _ := token.(xml.StartElement)
		if err != nil || element.Name.Local == "row" {
			return "", "", false
		}
		if element.Name.Local == "sheetData" {
			var tag startTag
			rest, found = tag.read(string(part[start+1:]))
			return rest, tag.name, found && !tag.empty
		}
	}
}

// allowedInXML reports whether XML 1.0 can hold a character.
func allowedInXML(c rune) bool {
	if c < ' ' {
		return c == '\t' || c == '\n' || c == '\r'
	}
	return utf8.ValidRune(c) && c != 0xfffe && c != 0xffff
}

func plainCharacters(text string) bool {
	for _, c := range text {
		if !allowedInXML(c) {
			return false
		}
	}
	return utf8.ValidString(text) && !strings.Contains(text, "]]>")
}

// plainReferences reports whether each ampersand starts a predefined entity or the number of a character.
func plainReferences(text string) bool {
	for {
		_, after, found := strings.Cut(text, "&")
		if !found {
			return true
		}
		name, rest, closed := strings.Cut(after, ";")
		if !closed || !knownReference(name) {
			return false
		}
		text = rest
	}
}

func knownReference(name string) bool {
	digits, numeric := strings.CutPrefix(name, "#")
	if !numeric {
		return name == "amp" || name == "lt" || name == "gt" || name == "quot" || name == "apos"
	}
	base := 10
	if strings.HasPrefix(digits, "x") {
		digits, base = digits[1:], 16
	}
	code, err := strconv.ParseUint(digits, base, 31)
	return err == nil && allowedInXML(rune(code))
}

// A startTag opens an element.
type startTag struct {
	name, local string // with and without the namespace prefix
	attributes  []xml.Attr
	empty       bool // whether it also ends the element
}

// read takes a tag from just after its "<", and returns what follows it.
func (t *startTag) read(text string) (rest string, ok bool) {
	t.attributes = t.attributes[:0]
	t.name, t.local, rest = cutName(text)
	if t.local == "" {
		return "", false
	}
	for {
		for rest != "" && rest[0] <= ' ' {
			rest = rest[1:]
		}
		t.empty = strings.HasPrefix(rest, "/>")
		if t.empty {
			return rest[2:], true
		}
		if strings.HasPrefix(rest, ">") {
			return rest[1:], true
		}
		_, local, after := cutName(rest)
		quoted, hasValue := strings.CutPrefix(after, `="`)
		end := strings.IndexByte(quoted, '"')
		if local == "" || !hasValue || end < 0 || strings.IndexByte(quoted[:end], '<') >= 0 {
			return "", false
		}
		t.attributes = append(t.attributes, xml.Attr{Name: xml.Name{Local: local}, Value: quoted[:end]})
		rest = quoted[end+1:]
	}
}

// cutName takes a name such as "row" or "x14ac:dyDescent" from the start of a text. Local is empty if there is none.
func cutName(text string) (name, local, rest string) {
	start, end := 0, wordLength(text)
	if end > 0 && strings.HasPrefix(text[end:], ":") {
		start = end + 1
		end = start + wordLength(text[start:])
	}
	return text[:end], text[start:end], text[end:]
}

// wordLength measures an ASCII letter and the letters and digits that follow it.
func wordLength(text string) int {
	for i := range len(text) {
		c := text[i]
		letter := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
		if !letter && (i == 0 || c < '0' || c > '9') {
			return i
		}
	}
	return len(text)
}
