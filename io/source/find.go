package source

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// How an input names its files.
type naming int

const (
	single naming = iota
	stream
	folder
	pattern
)

// find adds the files of one collection.
func (in *Input) find(ctx context.Context, o Options, collection int, inputs []string) error {
	var all []*input.File
	known := map[string]bool{}
	tables := newTableDetector()
	inputs = withoutClutterArguments(inputs)
	for _, name := range inputs {
		files, how, err := in.list(ctx, o, name)
		if err != nil {
			return err
		}
		isLoneFile := how == single && len(inputs) == 1
		if how != stream && !isLoneFile && o.Format != input.Files {
			if err := tables.refuseVersioned(ctx, files); err != nil {
				return err
			}
		}
		for _, f := range files {
			if !storage.Remote(o.TempDir) {
				f.TempDir = o.TempDir
			}
			f.Collection = collection // It says which options apply, and finding the format may inspect the file.
		}
		if files, err = in.assignFormats(ctx, o, files, how, len(inputs) > 1); err != nil {
			return err
		}
		if err := refuseIndexes(ctx, files); err != nil {
			return err
		}
		for _, f := range files {
			if !known[f.Path] {
				all, known[f.Path] = append(all, f), true
			} else if len(in.warnings) == 0 {
				in.warnings = append(in.warnings, f.Name+" was named twice and read once")
			}
		}
	}
	for _, f := range all {
		f.Number, f.Several = len(in.manifest.Files), len(all) > 1
		in.manifest.Files = append(in.manifest.Files, f)
	}
	if len(all) > 1 && all[0].Format == input.Lines && o.Format == "" {
		in.warnings = append(in.warnings, "each line of the .txt files was a row; for a row per file, use --format=files")
	}
	err := format.Inspect(ctx, all[0], in.manifest.Options)
	if err == nil && o.WithFields+o.Within != "" {
		err = format.Inspect(ctx, in.firstFile(collection), in.manifest.Options)
	}
	return err
}

// A listing is the outcome of [Input.list].
type listing struct {
	files []*input.File
	how   naming
	err   error
}

// noFiles is the error of a pattern or a folder that has none.
type noFiles struct{ error }

// list returns the files that one input names, under the names that the user would give them. They are
// the caller's to change. It looks only once, since a stream cannot be read again.
func (in *Input) list(ctx context.Context, o Options, name string) (files []*input.File, _ naming, _ error) {
	l, known := in.listed[name]
	if !known {
		l.files, l.how, l.err = in.listAnew(ctx, o, name)
		in.listed[name] = l
	}
	for i := 0; l.err == nil && i < len(l.files); i++ {
		files = append(files, new(*l.files[i]))
	}
	return files, l.how, l.err
}

func (in *Input) listAnew(ctx context.Context, o Options, name string) ([]*input.File, naming, error) {
	if name == "-" && o.Stdin != nil {
		return in.spool(ctx, o, "standard input", o.Stdin)
	}
	absolute, err := storage.Abs(name)
	if err != nil {
		return nil, single, err
	}
	entry, err := storage.Stat(ctx, name)
	switch {
	case err != nil && strings.ContainsAny(name, wildcards) && (!storage.Remote(name) || errors.Is(err, fs.ErrNotExist)):
		dir, rest := splitPattern(ctx, filepath.ToSlash(name))
		files, err := glob(ctx, dir, rest)
		if len(files) == 0 && (err == nil || errors.Is(err, fs.ErrNotExist)) {
			err = noFiles{fmt.Errorf("%s: no file matches; check the pattern", name)}
		}
		return files, pattern, err
	case err != nil:
		return nil, single, err
	case entry.Dir:
		files, err := glob(ctx, name, "**")
		if len(files) == 0 && err == nil {
			err = noFiles{fmt.Errorf("%s: the folder has no files; check the path", name)}
		}
		return files, folder, err
	case entry.Stream || storage.Descriptor(absolute):
		r, err := storage.Open(ctx, name, 0, -1)
		if err != nil {
			return nil, stream, err
		}
		defer r.Close()
		return in.spool(ctx, o, name, r)
	}
	return []*input.File{{Path: absolute, Name: name, Size: entry.Size, Version: entry.Version}}, single, nil
}

const wildcards = "*?[{"

// splitPattern returns the folder in which a pattern is to be matched, and the rest of it.
// The name of a folder that exists, such as "posts [2024]", is no pattern.
func splitPattern(ctx context.Context, pattern string) (dir, rest string) {
	for at := strings.LastIndexByte(pattern, '/'); at > 0 && strings.ContainsAny(pattern[:at], wildcards); at = strings.LastIndexByte(pattern[:at], '/') {
		if entry, err := storage.Stat(ctx, pattern[:at]); err == nil && entry.Dir {
			return pattern[:at], pattern[at+1:]
		}
	}
	return doublestar.SplitPattern(pattern)
}

func glob(ctx context.Context, dir, pattern string) ([]*input.File, error) {
	entries, err := storage.Glob(ctx, dir, pattern)
	entries = withoutSystemFiles(dir, entries)
	files := make([]*input.File, len(entries))
	for i := 0; i < len(entries) && err == nil; i++ {
		files[i] = &input.File{Name: entries[i].Path, Size: entries[i].Size, Version: entries[i].Version}
		files[i].Path, err = storage.Abs(entries[i].Path)
	}
	return files, err
}

// spool copies what can be read only once to a file that workers can read.
func (in *Input) spool(ctx context.Context, o Options, name string, r io.Reader) ([]*input.File, naming, error) {
	to, err := storage.Abs(storage.Join(cmp.Or(o.TempDir, os.TempDir()), "allpairs-input-"+rand.Text()))
	if err != nil {
		return nil, stream, err
	}
	in.spooled = append(in.spooled, to)
	f := &input.File{Path: to, Name: name}
	err = storage.WritePrivate(ctx, to, func(w io.Writer) error {
		// A read from a terminal or a pipe cannot be interrupted, so it is left behind if need be.
		copied := make(chan error, 1)
		go func() {
			var err error
			f.Size, err = io.Copy(w, r)
			copied <- err
		}()
		select {
		case err := <-copied:
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	if err != nil {
		return nil, stream, fmt.Errorf("cannot copy %s to %s: %w; name another folder with --temp_location", name, storage.Dir(to), storage.Reason(err))
	}
	return []*input.File{f}, stream, nil
}

// assignFormats gives each file its format, and drops those of a folder that are not part of its data.
func (in *Input) assignFormats(ctx context.Context, o Options, files []*input.File, how naming, several bool) ([]*input.File, error) {
	if how == folder || how == pattern {
		files = in.withoutExtras(files, o.Format, how)
	}
	kinds := map[string]bool{}
	for _, f := range files {
		if f.Format = o.Format; f.Format == "" {
			f.Format = format.ByName(ctx, f)
		}
		kinds[f.Format] = true
	}
	switch f := files[0]; {
	case o.Format != "":
	case how == folder && (len(kinds) > 1 || kinds[input.Lines]), kinds[""] && (how == folder || how == pattern || how == single && several):
		withRows := 0
		for _, f := range files {
			if holdsRows(f.Format) {
				withRows++
			}
			f.Format = input.Files
		}
		if 2*withRows >= len(files) {
			in.warnings = append(in.warnings, "the files are of several kinds, so each whole file was a row; to read the rows inside them, use --format or a glob")
		}
	case kinds[""]:
		err := format.Inspect(ctx, f, in.manifest.Options)
		foreignStream := how != single && errors.As(err, new(format.ForeignError)) // Its lines get a warning of their own.
		if !errors.Is(err, format.ErrUnknown) && !foreignStream {
			return files, err
		}
		if how == single {
			return nil, fmt.Errorf("%s: neither its name nor its content shows its format; set --format to one of %s", f.Name, strings.Join(format.Names(), ", "))
		}
		f.Format, in.warnings = input.Lines, append(in.warnings, "each line of "+f.Name+" was a row; if that is wrong, use --format")
	}
	return files, nil
}
