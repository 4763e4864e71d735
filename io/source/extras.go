package source

import (
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A folder or a glob often has files that hold none of its rows. This file leaves those out.

var (
	// systemFile matches what Office, Windows and macOS put beside a user's files.
	systemFile = regexp.MustCompile(
		`(?i)\A(~\$.*|desktop\.ini|(eh)?thumbs(_vista)?\.db|\.DS_Store|Icon\r|.*[:\x{f03a}]Zone\.Identifier)\z`)
	// systemFolder matches a path through a folder that an archiver, Windows or a file server keeps for itself.
	systemFolder = regexp.MustCompile(`(?i)(\A|/)(__MACOSX|\$RECYCLE\.BIN|@eaDir)/`)
	// marker matches what Spark and Hadoop leave beside their data.
	marker = regexp.MustCompile(`\A(_SUCCESS|_metadata|_common_metadata|_(started|committed)_[^.]*|.*_\$folder\$)\z`)
	// cache matches the tables in which a Hugging Face data set keeps changed copies of its rows.
	cache = regexp.MustCompile(`\Acache-[0-9a-f]{16}.*\.arrow\z`)
)

func baseName(name string) string { return path.Base(filepath.ToSlash(name)) }

// without returns a list without the items that drop accepts, or all of it if none would be left.
func without[T any](list []T, drop func(T) bool) []T {
	kept := slices.DeleteFunc(slices.Clone(list), drop)
	if len(kept) == 0 {
		return list
	}
	return kept
}

// withoutSystemFiles drops the system's files from those that were found under a folder.
func withoutSystemFiles(dir string, entries []storage.Entry) []storage.Entry {
	return slices.DeleteFunc(entries, func(e storage.Entry) bool {
		relative, _ := below(storage.Join(dir, ""), e.Path)
		return systemFile.MatchString(baseName(e.Path)) || systemFolder.MatchString(relative)
	})
}

// withoutClutterArguments drops system files and markers from a list of inputs, as the shell makes one of a glob.
func withoutClutterArguments(inputs []string) []string {
	return without(inputs, func(name string) bool {
		return systemFile.MatchString(baseName(name)) || marker.MatchString(baseName(name))
	})
}

// withoutExtras drops the markers and the descriptions of a data set from the files of a folder or a glob.
// Of a folder whose format is given, it keeps the files with that extension, if there are any.
func (in *Input) withoutExtras(files []*input.File, chosen string, how naming) []*input.File {
	files = without(files, func(f *input.File) bool { return marker.MatchString(baseName(f.Name)) })
	if chosen != input.Files {
		files = in.withoutDescriptions(files, chosen)
	}
	if how != folder || chosen == "" {
		return files
	}
	own := without(files, func(f *input.File) bool { return format.ByExtension(f.Name) != chosen })
	if unread := len(files) - len(own); unread > 0 {
		warning := fmt.Sprintf("%s without the extension of %s went unread", words.Count(unread, "file"), chosen)
		in.warnings = append(in.warnings, warning)
	}
	return own
}

// withoutDescriptions returns just the tables of a data set, or all the files if they are not one.
func (in *Input) withoutDescriptions(files []*input.File, chosen string) []*input.File {
	tables := without(files, format.Describes)
	if len(tables) == len(files) {
		return files
	}
	kinds := map[string]bool{}
	for _, f := range tables {
		kinds[format.ByExtension(f.Name)] = true
	}
	kind := format.ByExtension(tables[0].Name)
	switch {
	case kind == "arrow" || kind == "parquet":
		delete(kinds, "arrow")
		delete(kinds, "parquet")
		if len(kinds) == 0 {
			return in.withoutCaches(tables)
		}
	case len(kinds) == 1 && holdsRows(kind) && chosen != input.Lines:
		// Hugging Face writes a state.json only beside Arrow. Here it may be data, as beside a city.json.
		return without(files, func(f *input.File) bool {
			return format.Describes(f) && baseName(f.Name) != "state.json"
		})
	}
	return files
}

func (in *Input) withoutCaches(tables []*input.File) []*input.File {
	originals := without(tables, func(f *input.File) bool { return cache.MatchString(baseName(f.Name)) })
	if unread := len(tables) - len(originals); unread > 0 {
		in.warnings = append(in.warnings, words.Count(unread, "cache file")+" of the data set went unread")
	}
	return originals
}

// holdsRows reports whether a file of some format is a table or a matrix, and so no document.
func holdsRows(name string) bool { return name != "" && name != input.Lines && name != input.Files }
