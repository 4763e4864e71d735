package tables

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/charset"
)

// A jsonScanner checks one JSON value and picks some fields out of it, in one
// pass and without allocating. Numbers keep their digits. Beyond the standard,
// it lets strings hold control characters and bytes that are not UTF-8, and
// takes the NaN and Infinity that Python writes.
type jsonScanner struct {
	data []byte
	at   int
	// paths are the fields to pick. "a.b" is the key b within a, or the key "a.b".
	paths   []string
	values  []jsonValue
	filters []jsonFilter
	// vector has the indexes of the paths of a dense vector. In its list a null holds a place, and inVector says that this is being read.
	vector   map[string]int
	inVector bool
	// listed says that the row has such a list. Named says that the user named the vector, which then cannot hold an object.
	listed, named bool
	// bare lets a row be a string or a vector's list, which is then the value of the first path.
	bare bool
	// seen, unless nil, is told the path of every field, and whether it is a key of the row itself.
	seen func(path string, top bool)

	path []byte
}

type jsonValue struct {
	text  []byte
	exact bool // its key had the very case that was asked for
}

func (s *jsonScanner) fail(expected string) error {
	if s.at >= len(s.data) {
		return fmt.Errorf("broken JSON: it ends where %s should be; check that the file is complete", expected)
	}
	return fmt.Errorf("broken JSON: found %s where %s should be; correct it", words.Quote(words.Clip(charset.ToUTF8(s.data[s.at:min(len(s.data), s.at+21)]), 20)), expected)
}

// peek skips white space and returns the next byte, or 0 at the end.
func (s *jsonScanner) peek() byte {
	for ; s.at < len(s.data); s.at++ {
		if c := s.data[s.at]; c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

// start forgets what was picked, and goes to a place in some data.
func (s *jsonScanner) start(data []byte, at int) {
	s.data, s.at, s.path, s.inVector, s.listed = data, at, s.path[:0], false, false
	if s.values == nil {
		s.values = make([]jsonValue, len(s.paths)+1)
	}
	for i := range s.values {
		s.values[i] = jsonValue{text: s.values[i].text[:0]}
	}
	for i := range s.filters {
		s.filters[i].open = false
	}
}

// scan reads a row: an object, or perhaps a string.
func (s *jsonScanner) scan(data []byte) (err error) {
	s.start(data, 0)
	switch c := s.peek(); {
	case c == '{':
		err = s.value(0, nil, true)
	case s.bare && (c == '"' || c == '[' && len(s.vector) == 1):
		s.inVector = c == '['
		err = s.value(0, &s.values[0].text, false)
	default:
		return s.fail("an object")
	}
	if s.peek(); err == nil && s.at < len(data) {
		return s.fail("the end of the row")
	}
	return err
}

// maxJSONDepth is well above real use, and keeps a hostile or broken row from exhausting the stack.
const maxJSONDepth = 1000

var errDeep = fmt.Errorf("the JSON is nested deeper than the limit of %d; flatten it", maxJSONDepth)

// value reads any value. Unless out is nil, its strings, numbers and booleans
// are appended there with spaces between. With search, its keys may lead to paths.
func (s *jsonScanner) value(depth int, out *[]byte, search bool) error {
	c := s.peek()
	if c == '{' && search && len(s.filters) > 0 {
		return s.filteredObject(depth+1, out)
	}
	if c == '{' || c == '[' {
		return s.container(depth+1, out, search)
	}
	if c == 'n' && !s.inVector {
		out = nil
	}
	if out != nil && len(*out) > 0 {
		*out = append(*out, ' ')
	}
	if c == '"' {
		return s.str(out)
	}
	end := s.at
	for end < len(s.data) && !endsWord[s.data[end]] {
		end++
	}
	word := s.data[s.at:end]
	if w := string(word); !isJSONNumber(word) && w != "null" && w != "true" && w != "false" && w != "NaN" && w != "Infinity" && w != "-Infinity" {
		return s.fail("a value")
	}
	if s.at = end; out != nil {
		*out = append(*out, word...)
	}
	return nil
}

var errVectorObject = errors.New("the vector holds an object; set --vector_field to the list within it, as in a.values, or to its numbers, as in 'a.*'")

var endsWord = [256]bool{',': true, ']': true, '}': true, ' ': true, '\n': true, '\r': true, '\t': true}

func (s *jsonScanner) container(depth int, out *[]byte, search bool) error {
	if depth > maxJSONDepth {
		return errDeep
	}
	closing := s.data[s.at] + 2 // } and ] follow { and [ so in ASCII.
	if s.listed = s.listed || s.inVector; s.inVector && s.named && closing == '}' {
		return errVectorObject
	}
	if s.at++; s.peek() == closing {
		s.at++
		return nil
	}
	for {
		var err error
		if closing == '}' {
			err = s.member(depth, out, search)
		} else {
			err = s.value(depth, out, search)
		}
		if err != nil {
			return err
		}
		c := s.peek()
		if c != ',' && c != closing {
			return s.fail("a comma or " + string(closing))
		}
		if s.at++; c == closing {
			return nil
		}
	}
}

func (s *jsonScanner) member(depth int, out *[]byte, search bool) (err error) {
	if s.peek() != '"' {
		return s.fail("a key in double quotes")
	}
	parent, key := len(s.path), &s.path
	if !search {
		key = nil
	} else if depth > 1 {
		s.path = append(s.path, '.')
	}
	if err := s.str(key); err != nil {
		return err
	}
	if s.peek() != ':' {
		return s.fail("a colon")
	}
	s.at++
	if search && s.seen != nil {
		s.seen(charset.ToUTF8(s.path), depth == 1)
	}
	deeper, picked, start := search && s.seen != nil && depth < 8, false, s.at
	first, end := 0, len(s.paths)
	if len(s.vector) > 1 && search { // It may have thousands of paths.
		if i, known := s.vector[string(s.path)]; known {
			first, end = i, i+1
		}
	}
	for i := first; search && err == nil && i < end; i++ {
		path, v := s.paths[i], &s.values[i]
		if len(path) > len(s.path) && path[len(s.path)] == '.' && strings.EqualFold(path[:len(s.path)], string(s.path)) {
			deeper = true
		} else if exact := path == string(s.path); (exact || !v.exact && s.resembles(path)) && s.passes(i) {
			if depth == 1 {
				v.text = v.text[:0] // Of repeated keys the last counts. Deeper down, those in a list add up.
			}
			s.at, v.exact, picked = start, exact, true
			if s.peek() == 'N' { // NaN is a missing value, but not within a list of numbers, where it holds a place.
				err = s.value(depth, nil, false)
			} else {
				if s.inVector = s.peek() == '[' || s.peek() == '{'; s.inVector {
					_, s.inVector = s.vector[path]
				}
				err, s.inVector = s.value(depth, &v.text, false), false
			}
		}
	}
	if err == nil && (deeper || !picked) {
		s.at = start
		err = s.value(depth, out, deeper)
	}
	s.path = s.path[:parent]
	return err
}

// resembles reports whether the current path is the given one in another case or encoding.
func (s *jsonScanner) resembles(path string) bool {
	if !utf8.Valid(s.path) {
		return charset.ToUTF8(s.path) == path
	}
	return len(s.path) == len(path) && strings.EqualFold(string(s.path), path)
}

// str reads a string and, unless out is nil, appends its content there.
func (s *jsonScanner) str(out *[]byte) error {
	data := s.data
	for i, quote := s.at+1, -1; ; {
		if quote < i {
			if quote = bytes.IndexByte(data[i:], '"') + i; quote < i {
				s.at = len(data)
				return s.fail("a closing quote")
			}
		}
		end := bytes.IndexByte(data[i:quote], '\\') + i
		if end < i {
			end = quote
		}
		if out != nil {
			*out = append(*out, data[i:end]...)
		}
		if end == quote {
			s.at = quote + 1
			return nil
		}
		r, size := unescape(data[end:])
		if size == 0 {
			s.at = end
			return s.fail("a valid escape")
		}
		if i = end + size; out != nil {
			*out = utf8.AppendRune(*out, r)
		}
	}
}

var escapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// unescape returns the character that data starts with, and a size of 0 if it is no valid escape.
func unescape(data []byte) (r rune, size int) {
	if c := escapes[data[1]]; c != 0 {
		return rune(c), 2
	}
	hex := func(data []byte) (rune, bool) {
		if len(data) < 6 || data[0] != '\\' || data[1] != 'u' {
			return 0, false
		}
		n, err := strconv.ParseUint(string(data[2:6]), 16, 16)
		return rune(n), err == nil
	}
	r, ok := hex(data)
	if !ok {
		return 0, 0
	}
	if low, _ := hex(data[6:]); utf16.DecodeRune(r, low) != utf8.RuneError {
		return utf16.DecodeRune(r, low), 12
	}
	return r, 6
}

func isJSONNumber(word []byte) bool {
	digits := func() bool {
		n := 0
		for n < len(word) && word[n]-'0' < 10 {
			n++
		}
		word = word[n:]
		return n > 0
	}
	take := func(set string) bool { // of one or two bytes
		found := len(word) > 0 && (word[0] == set[0] || word[0] == set[len(set)-1])
		if found {
			word = word[1:]
		}
		return found
	}
	take("-")
	if !take("0") && !digits() || take(".") && !digits() {
		return false
	}
	if take("eE") {
		if take("+-"); !digits() {
			return false
		}
	}
	return len(word) == 0
}
