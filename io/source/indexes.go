package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// Indexes returns what transforms.Goal.Indexes needs. It is nil if the job neither reads nor saves one.
func (in *Input) Indexes() *index.Use { return in.use }

func indexFile(f *input.File) index.File {
	return index.File{Path: f.Path, Name: f.Name, Size: f.Size, Version: f.Version}
}

// findIndexes opens those of History, or of Against if that names indexes, and checks that they go together.
func (in *Input) findIndexes(ctx context.Context, o Options) error {
	var files, later []*input.File
	for _, name := range o.History {
		before, after, err := in.listHistory(ctx, o, name)
		if err != nil {
			return err
		}
		files = append(files, before...)
		later = append(later, after...)
	}
	areIndexes := false
	for _, name := range o.Against {
		if some, _, err := in.list(ctx, o, name); err == nil { // Any failure is reported in its turn.
			files, areIndexes = append(files, some...), areIndexes || new(indexFile(some[0])).IsIndex(ctx)
		} else if areIndexes {
			return err
		}
	}
	if len(o.History) == 0 && !areIndexes {
		if files = nil; o.SaveIndex == "" {
			return nil
		}
	}
	var distinct []index.File
	known := map[string]bool{}
	for _, f := range files {
		if path := storage.Resolve(f.Path); !known[path] {
			distinct, known[path] = append(distinct, indexFile(f)), true
		} else if len(in.warnings) == 0 {
			in.warnings = append(in.warnings, f.Name+" was named twice and read once")
		}
	}
	opened, err := index.OpenAll(ctx, distinct)
	if err != nil {
		return err
	}
	in.use = &index.Use{Read: opened, History: len(o.History) > 0, Save: o.SaveIndex != ""}
	in.manifest.AgainstIndex, in.manifest.ReadsIndex = areIndexes, in.use.Reads()
	in.chooseKeyRules(ctx, later)
	return checkTogether(opened)
}

// refuseIndexes fails if the files of one input were to be a row each, and are indexes. As binary files
// they would be skipped. An index that only lies among documents is skipped like any other such file.
func refuseIndexes(ctx context.Context, files []*input.File) error {
	var found *input.File
	for _, f := range files {
		if f.Format != input.Files {
			return nil
		}
		if format.Describes(f) || holdsRows(format.ByExtension(f.Name)) {
			continue
		}
		if f.Size == 0 || !new(indexFile(f)).IsIndex(ctx) {
			return nil
		}
		found = cmp.Or(found, f)
	}
	if found == nil {
		return nil
	}
	return fmt.Errorf("%s is an index, which cannot be an input; give it as --history, or as --against with no other "+
		"kind of file, and put a glob in quotes, as in --history='seen/*'", found.Name)
}

// listHistory returns the files that one item of History names. So that one command serves the first day, a rerun and a backfill, a
// pattern or a folder leaves out the index that is being saved there and all that sort after it.
func (in *Input) listHistory(ctx context.Context, o Options, name string) (earlier, later []*input.File, _ error) {
	files, how, unlisted := in.list(ctx, o, name)
	none := errors.As(unlisted, new(noFiles)) || errors.Is(unlisted, fs.ErrNotExist) // A folder may not be there yet.
	if o.SaveIndex == "" || !none && (unlisted != nil || how != pattern && how != folder) {
		return files, nil, unlisted
	}
	dir, rest := name, "**"
	if how == pattern {
		dir, rest = splitPattern(ctx, filepath.ToSlash(name))
	}
	root, badDir := storage.Abs(dir)
	saving, badPath := storage.Abs(o.SaveIndex)
	if badDir != nil || badPath != nil {
		return nil, nil, cmp.Or(badDir, badPath)
	}
	own, inside := below(root, saving)
	if !inside { // Either may be spelled through a link to its folder.
		own, inside = below(storage.Resolve(root), storage.Join(storage.Resolve(storage.Dir(saving)), filepath.Base(saving)))
	}
	// An empty history is a first day only if the next day will find this one.
	if matches, _ := doublestar.Match(rest, own); !inside || none && !matches {
		return files, nil, unlisted
	}
	for _, f := range files {
		if relative, _ := below(root, f.Path); relative < own {
			earlier = append(earlier, f)
		} else if relative > own {
			later = append(later, f)
		}
	}
	if len(later) > 0 {
		in.warnings = append(in.warnings, fmt.Sprintf("--history left out %s that by name would follow %s, from %s on; unless this day's rows are as they were, run those days again too",
			words.Count(len(later), "file"), o.SaveIndex, later[0].Name))
	}
	return earlier, later, nil
}

// below returns the part of a path within a folder, if it is there.
func below(dir, path string) (string, bool) {
	return strings.CutPrefix(filepath.ToSlash(path), strings.TrimSuffix(filepath.ToSlash(dir), "/")+"/")
}

// checkTogether reports the first index whose vectors cannot be compared with those before it.
func checkTogether(all []*index.Opened) error {
	var first, sized *index.Opened
	for _, o := range all {
		if first = cmp.Or(first, o); sized == nil && o.Length > 0 {
			sized = o
		}
		other, how := first, difference(o, first)
		switch {
		case o.Kind != first.Kind:
			how = "from " + o.Kind + ", not " + first.Kind
		case o.Length > 0 && o.Length != sized.Length:
			other, how = sized, fmt.Sprintf("from vectors of %s, not %d", words.Count(o.Length, "value"), sized.Length)
		case how != "":
		case !sameFields(o.Within, first.Within):
			how = "with another --within"
		case o.Descent != first.Descent || o.FrozenRows != first.FrozenRows:
			how = "with the frequencies of another descent"
		default:
			continue
		}
		return fmt.Errorf("%s cannot be used together with %s, since it was saved %s; save the later one again, with the earlier ones as its --history", o.Name, other.Name, how)
	}
	return nil
}

// difference says how one index was saved otherwise than another, or is empty.
func difference(a, b *index.Opened) string {
	ours, theirs := a.Settings, b.Settings
	if a.Kind != index.Texts && a.KeysAsWritten() != b.KeysAsWritten() { // Only one says how its keys were spelled.
		ours.Fold, ours.StripAccents = theirs.Fold, theirs.StripAccents
	}
	return cmp.Or(ours.Difference(&theirs), index.FlagDifference(a.ValueFlags(a.Within), b.ValueFlags(a.Within)))
}

func fieldNames(list string) (names []string) {
	for _, name := range input.SplitNames(list) {
		names = append(names, strings.TrimSpace(name))
	}
	return names
}

func sameFields(a, b string) bool {
	return slices.EqualFunc(fieldNames(a), fieldNames(b), strings.EqualFold)
}
