package tables

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

var jsonStart = regexp.MustCompile(`\A\s*(\{\s*["}]|\[\s*(\{\s*["}]|"|\[\s*-?\d[-+.\deE]*\s*,|\]\s*\z))`)

// LooksLikeJSON reports whether a text starts as JSON rows do.
func LooksLikeJSON(head []byte) bool { return jsonStart.Match(head) }

// InspectJSON goes by the content, whichever of the two formats the file was said to have.
func InspectJSON(ctx context.Context, f *input.File, o input.Options, head []byte) error {
	l, lines := &f.Dialect, f.Format == "jsonl"
	text := bytes.TrimLeft(head, " \t\r\n")
	first, rest, _ := bytes.Cut(text, []byte{l.EOL()})
	switch {
	case bytes.HasPrefix(text, []byte("[")) && (f.Format == "json" || bytes.IndexAny(bytes.TrimSpace(rest), "{[") != 0 || valueEnd(first, 0) == 0):
		f.Format, l.Array, l.Body = "json", true, len(head)-len(text)+1
		l.BodyLines = bytes.Count(head[:l.Body], []byte{l.EOL()})
	case string(input.Trim(first)) == "{":
		f.Format = "json"
	case (&jsonScanner{bare: true}).scan(input.Trim(first)) == nil:
		f.Format = "jsonl"
	}

	keys, err := firstKeys(ctx, f, o, lines)
	if err != nil {
		return err
	}
	if len(keys.top) == 0 { // There are no rows, or only strings or lists, or only broken ones.
		l.Fields, l.Texts = []string{"text"}, []int{0}
		return nil
	}
	if keys.only != nil {
		if err := checkOnlyObject(f, o, keys.only); err != nil {
			return err
		}
	}
	fields := keys.top
	if o.TextField+o.VectorField+o.IDField != "" {
		fields = slices.Concat(fields, keys.nested)
	} else {
		for _, name := range append(input.ListedNames(o.Within, fields), o.MeritField) {
			if nested := input.FieldsNamed(keys.nested, name); nested != nil && name != "" {
				fields = append(fields, keys.nested[nested[0]])
			}
		}
	}
	if err = chooseFields(l, fields, o, false); err == nil && o.TextField+o.VectorField == "" {
		// A lone key that wraps a list of objects would make all the data one row.
		text := fields[l.Texts[0]]
		if keys.holdsObjects(text) {
			err = fmt.Errorf("the field %s holds objects, not text; set --text_field to one of %s, or if they are the rows, save them as an array of their own",
				words.Quote(text), words.List(keys.nested))
		}
	} else if err != nil && o.TextField+o.VectorField == "" && len(keys.nested) > 0 {
		err = fmt.Errorf("%w, or of %s", err, words.List(keys.nested))
	}
	if err != nil || o.WithFields == "" {
		return err
	}
	for _, path := range keys.nested {
		if !slices.Contains(l.Fields, path) {
			l.Fields = append(l.Fields, path)
		}
	}
	return chooseShown(l, o, func(field string) bool { return keys.plain[field] || !keys.holdsObjects(field) })
}

type jsonKeys struct {
	top, nested []string
	// plain has those whose value in some row is a string, a number or a boolean.
	plain map[string]bool
	// only is the file's one value, if it has no other and is not an array.
	only []byte
}

func (k jsonKeys) holdsObjects(field string) bool {
	return slices.ContainsFunc(k.nested, func(path string) bool { return strings.HasPrefix(path, field+".") })
}

// suffice reports whether the keys of so many rows are enough to choose the fields.
func (k jsonKeys) suffice(o input.Options, rows int) bool {
	const fewRows, manyRows = 100, 1000
	if rows%fewRows != 0 || showsEvery(o) && rows < manyRows {
		return false
	}
	all := slices.Concat(k.top, k.nested)
	for _, name := range input.ListedNames(o.WithFields, all) {
		if input.FieldsNamed(append(all, input.EveryField, input.FileField), name) == nil {
			return false
		}
	}
	return chooseFields(new(input.Dialect), all, o, false) == nil || o.TextField+o.VectorField+o.IDField+o.MeritField+o.Within == "" && rows >= manyRows
}

var errEnough = errors.New("enough")

// firstKeys lists the keys of the first rows. It reads on for as long as a field
// that the user named is missing, up to a limit.
// Lines says that the user called it JSON Lines.
func firstKeys(ctx context.Context, f *input.File, o input.Options, lines bool) (keys jsonKeys, err error) {
	r, err := f.OpenText(ctx, f.Dialect.Body)
	if err != nil {
		return keys, err
	}
	defer r.Close()
	known, row := map[string]bool{}, map[string]bool{}
	var order []string
	var s jsonScanner
	keys.plain = map[string]bool{}
	s.seen = func(path string, top bool) {
		if _, again := row[path]; !again && !known[path] && len(known)+len(row) < 10_000 {
			row[path], order = top, append(order, path)
		}
		if _, listed := row[path]; (listed || known[path]) && strings.IndexByte("{[n", s.peek()) < 0 {
			keys.plain[path] = true
		}
	}
	rows, size := 0, 0
	cut := CutJSON
	if f.Format == "jsonl" {
		cut = input.CutLines
	}
	err = input.EachChunk(ctx, r, &f.Dialect, cut, func(c input.Chunk) error {
		defer c.Release()
		return eachJSON(f, c.Data, false, func(_ int, value []byte, _ error) error {
			clear(row)
			if order = order[:0]; s.scan(input.Trim(value)) != nil {
				order = nil
			}
			for _, path := range order {
				if known[path] = true; row[path] {
					keys.top = append(keys.top, path)
				} else {
					keys.nested = append(keys.nested, path)
				}
			}
			if keys.only = nil; rows == 0 && !f.Dialect.Array && !lines {
				keys.only = slices.Clone(value)
			}
			rows, size = rows+1, size+len(value)
			if keys.suffice(o, rows) || size > 16<<20 && rows > 1 {
				return errEnough
			}
			return nil
		})
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return keys, input.Split{File: f}.Locate(ctx, f.Dialect.BodyLines, err)
}

// valueEnd returns where the object, array or string at i ends, judging by
// quotes and brackets alone, or 0 if it does not. Anything else ends before a comma or bracket.
func valueEnd(data []byte, i int) int {
	for depth, start := 0, i; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			for i++; i < len(data) && data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
			if depth == 0 && i < len(data) {
				return i + 1
			}
		case c == '{' || c == '[':
			depth++
		case depth == 0 && (c == ',' || c == ']' || c == '\n') && i > start:
			return i
		case c == '}' || c == ']':
			if depth--; depth <= 0 {
				return i + 1
			}
		}
	}
	return 0
}

func skipSpace(data []byte, i int) int { return len(data) - len(bytes.TrimLeft(data[i:], " \t\r\n")) }

// CutJSON cuts before a value, so an array's closing bracket is always in the last chunk.
func CutJSON(_ *input.Dialect, data []byte) (cut int) {
	for i := skipSpace(data, 0); i < len(data) && data[i] != ']'; {
		cut = i
		if i = valueEnd(data, i); i == 0 {
			break
		}
		if i = skipSpace(data, i); i < len(data) && data[i] == ',' {
			i = skipSpace(data, i+1)
		}
	}
	return cut
}

// errUnclosedArray is not about one row, so it cannot be set aside: nothing tells how many rows are missing.
var errUnclosedArray = errors.New("broken JSON: the array is never closed; " +
	"check that the file is complete, and that this line closes its quotes and brackets")

// eachJSON passes on the rows of a chunk, and what is wrong with the punctuation around them.
func eachJSON(f *input.File, data []byte, last bool, each func(line int, value []byte, err error) error) error {
	l := &f.Dialect
	if f.Format == "jsonl" {
		for number, line := range l.Lines(data) {
			if len(input.Trim(line)) > 0 {
				if err := each(number, line, nil); err != nil {
					return err
				}
			}
		}
		return nil
	}
	line, counted := 1, 0
	lineAt := func(i int) int {
		line, counted = line+bytes.Count(data[counted:i], []byte{l.EOL()}), i
		return line
	}
	for i := skipSpace(data, 0); i < len(data); {
		if l.Array && data[i] == ']' {
			if rest := input.Trim(data[i+1:]); len(rest) > 0 {
				return each(lineAt(i), rest, errors.New("broken JSON: there is more after the array; make it one array"))
			}
			return nil
		}
		end := valueEnd(data, i)
		if end == 0 && l.Array && last {
			return input.AtLine(lineAt(i), errUnclosedArray)
		}
		if end == 0 {
			return each(lineAt(i), data[i:], nil)
		}
		if err := each(lineAt(i), data[i:end], nil); err != nil {
			return err
		}
		if i = skipSpace(data, end); i < len(data) && data[i] == ',' {
			i = skipSpace(data, i+1)
		}
	}
	if l.Array && last {
		return input.AtLine(lineAt(len(data)), errUnclosedArray)
	}
	return nil
}

// ParseJSON adds whole rows of JSON or JSON Lines. Last says that they end the file.
func ParseJSON(b *input.Builder, data []byte, last bool) error {
	l := &b.File.Dialect
	var s jsonScanner
	pathOf := map[int]int{} // by a field, or a place of TextAt
	for i, field := range l.Texts {
		pathOf[l.TextAt(i)] = i
		s.paths = append(s.paths, l.Fields[field])
		for _, f := range l.Filters[i] {
			steps := strings.SplitN(l.Fields[f.Key], ".", strings.Count(f.List, ".")+2) // The last is the key's path within an object.
			s.filters = append(s.filters, jsonFilter{path: i, list: f.List, value: f.Value, key: jsonScanner{paths: steps[len(steps)-1:]}})
		}
	}
	for _, field := range slices.Concat(l.Vector, l.Plain()) {
		if _, known := pathOf[field]; !known {
			pathOf[field], s.paths = len(s.paths), append(s.paths, l.Fields[field])
		}
	}
	s.vector = map[string]int{}
	for _, field := range l.Vector {
		s.vector[l.Fields[field]] = pathOf[field]
	}
	valueOf := func(field int) []byte {
		if path, known := pathOf[field]; known {
			return s.values[path].text
		}
		return nil
	}
	// The fields were chosen from the first rows, so later ones may have a better choice.
	s.bare = len(s.paths) == 1
	asked, o := len(s.paths), b.Options.Of(b.File)
	if s.named = o.VectorField != ""; l.ID < 0 {
		s.paths = append(s.paths, "id")
	}
	if o.TextField+o.VectorField == "" && !strings.EqualFold(s.paths[0], "text") {
		s.paths = append(s.paths, "text")
	}
	if showsEvery(o) {
		s.seen = warnOfUnshown(b)
	}
	return eachJSON(b.File, data, last, func(line int, value []byte, err error) error {
		if err == nil {
			err = s.scan(input.Trim(value))
		}
		if err != nil {
			return b.Reject(line, value, err)
		}
		for i, name := range s.paths[asked:] {
			if len(s.values[asked+i].text) > 0 && b.Tally.WarningsByKind["late "+name] == "" {
				b.Tally.Warn("late "+name, fmt.Sprintf("%s: only later rows have the field %q, so it went unused; to use it, give --%s%[2]s_field=%[2]s", b.File.Name, name, o.FlagPrefix))
			}
		}
		b.Listed = s.listed
		return b.AddRow(line, valueOf, value)
	})
}
