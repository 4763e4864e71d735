package rewrite

import (
	"fmt"
	"maps"
	"net/url"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A dedup writes one file, so it loses whatever only the paths of the input's files say about their rows:
// the value of a Hive partition such as lang=en, or the split of a data set such as train or test.

// Warnings tells what a dedup of the left collection loses in that way.
func Warnings(m *input.Manifest) []string {
	var files []*input.File
	for _, f := range m.Files {
		if f.Collection == 0 && f.Size > 0 && f.Format != input.Files { // Under Files, the result lists the paths.
			files = append(files, f)
		}
	}
	if len(files) < 2 {
		return nil
	}
	var warnings []string
	// Only some files have been inspected, and so know their fields.
	known := files[max(0, slices.IndexFunc(files, func(f *input.File) bool { return f.Inspected }))]
	for _, f := range files {
		if field := lostPartitionField(known, f); field != "" {
			warnings = append(warnings, fmt.Sprintf("only the names of the folders hold the field %s, so the result "+
				"of --dedup lacks it; to keep it, dedup each folder by itself, or use --groups", words.Quote(field)))
			break
		}
	}
	if splits := splitNames(files); len(splits) > 1 {
		warnings = append(warnings, fmt.Sprintf("--dedup merged the splits %s into one file; to keep them apart, "+
			"dedup each by itself, with --against=OTHER to drop the rows that another split has",
			words.List(splits)))
	}
	return warnings
}

// lostPartitionField returns a field in which the folders of two files differ, and which the first file
// does not hold itself. It returns "" if there is none.
func lostPartitionField(first, other *input.File) string {
	a, b := partitions(first), partitions(other)
	fields := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(fields)
	for _, field := range fields {
		isField := func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), field) }
		if !slices.Equal(a[field], b[field]) && !slices.ContainsFunc(first.Dialect.Fields, isField) {
			return field
		}
	}
	return ""
}

// partitions returns the values that a file's folders give to each field.
func partitions(f *input.File) map[string][]string {
	values := map[string][]string{}
	for folder := range strings.SplitSeq(path.Dir(filepath.ToSlash(f.Path)), "/") {
		field, value, found := strings.Cut(folder, "=")
		if !found || field == "" {
			continue
		}
		if unescaped, err := url.PathUnescape(field); err == nil {
			field = unescaped
		}
		values[field] = append(values[field], value)
	}
	return values
}

var (
	// savedShard matches a file of Hugging Face's save_to_disk, and the name of its split.
	savedShard = regexp.MustCompile(`([^/]+)/data-\d{5}-of-\d{5}\.arrow\z`)
	// usualSplit matches the last word in a path that is the usual name of a split.
	usualSplit = regexp.MustCompile(
		`(?i)\A.*[^a-z](train(?:ing)?|test(?:ing)?|val(?:id|idation)?|dev|eval)(?:[^a-z]|\z)`)
)

// splitNames returns the splits that the files belong to, in order of name, or nil if some file is in none.
func splitNames(files []*input.File) []string {
	names := map[string]bool{}
	shared := sharedFolder(files) // It may be /home/dev/, which is no split.
	for _, f := range files {
		name := "/" + strings.TrimPrefix(filepath.ToSlash(f.Path), shared)
		match := savedShard.FindStringSubmatch(name)
		if match == nil {
			match = usualSplit.FindStringSubmatch(name)
		}
		if match == nil {
			return nil
		}
		names[match[1]] = true
	}
	return slices.Sorted(maps.Keys(names))
}

// sharedFolder returns the deepest folder that has all the files, with a slash at its end, or else "".
func sharedFolder(files []*input.File) string {
	shared, _ := path.Split(filepath.ToSlash(files[0].Path))
	for _, f := range files {
		for !strings.HasPrefix(filepath.ToSlash(f.Path), shared) {
			shared, _ = path.Split(strings.TrimSuffix(shared, "/"))
		}
	}
	return shared
}
