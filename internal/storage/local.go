package storage

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"github.com/bmatcuk/doublestar/v4"
)

type local struct{}

// Resolve returns where an absolute path leads after all links, even if nothing is there yet.
func Resolve(path string) string {
	for range 40 { // links in a row
		if Remote(path) || filepath.Dir(path) == path {
			break
		}
		dir := Resolve(filepath.Dir(path))
		path = filepath.Join(dir, filepath.Base(path))
		link, err := os.Readlink(path)
		if err != nil {
			break
		}
		if path = filepath.Clean(link); !filepath.IsAbs(link) {
			path = filepath.Join(dir, link)
		}
	}
	return path
}

// ReadOnly reports whether a local file is there, and its owner has forbidden writing to it.
func ReadOnly(path string) bool {
	info, err := os.Stat(path)
	return !Remote(path) && err == nil && info.Mode().Perm()&0o200 == 0
}

// MakePrivate creates a local folder that other users cannot enter. A bucket has no folders.
func MakePrivate(dir string) error {
	if Remote(dir) {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(dir), 0o777); err != nil {
		return err
	}
	return os.MkdirAll(dir, 0o700)
}

// Sync returns once a local file or folder is on the disk. An object is stored when it is written.
func Sync(path string) error {
	if Remote(path) {
		return nil
	}
	access := os.O_RDONLY
	if runtime.GOOS == "windows" {
		access = os.O_RDWR
	}
	f, err := os.OpenFile(path, access, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	if err := f.Sync(); !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.EINVAL) { // Some file systems cannot.
		return err
	}
	return nil
}

func (local) stat(_ context.Context, path string) (Entry, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Entry{}, err
	}
	return Entry{Path: path, Size: info.Size(), Version: info.ModTime().UnixNano(), Dir: info.IsDir(), Stream: !info.IsDir() && !info.Mode().IsRegular()}, nil
}

func (l local) glob(ctx context.Context, dir, pattern string) (entries []Entry, err error) {
	if !doublestar.ValidatePattern(pattern) {
		return nil, doublestar.ErrBadPattern
	}
	// Links to folders are followed only as deep as the pattern spells out, so they cannot loop.
	options := []doublestar.GlobOption{doublestar.WithFailOnIOErrors(), doublestar.WithFilesOnly()}
	if strings.Contains(pattern, "**") {
		options = append(options, doublestar.WithNoFollow())
	}
	err = doublestar.GlobWalk(folder(dir), pattern, func(name string, _ fs.DirEntry) error {
		if hidden(name) && !hidden(pattern) {
			return ctx.Err()
		}
		entry, err := l.stat(ctx, filepath.Join(dir, filepath.FromSlash(name)))
		if errors.Is(err, fs.ErrNotExist) { // a dangling link
			return nil
		}
		if err == nil && !entry.Dir && !entry.Stream {
			entries = append(entries, entry)
		}
		return errors.Join(err, ctx.Err())
	}, options...)
	return entries, err
}

// A folder is like os.DirFS, which refuses names that are not UTF-8.
type folder string

func (f folder) Open(name string) (fs.File, error) { return os.Open(filepath.Join(string(f), name)) }

func (f folder) Stat(name string) (fs.FileInfo, error) {
	return os.Stat(filepath.Join(string(f), name))
}

func (local) open(_ context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	f, err := os.Open(path)
	if err != nil || offset == 0 && length < 0 {
		return f, err
	}
	if length < 0 {
		length = 1 << 62
	}
	return struct {
		io.Reader
		io.Closer
	}{io.NewSectionReader(f, offset, length), f}, nil
}

func (local) openAt(_ context.Context, path string) (File, error) { return os.Open(path) }

func (local) write(_ context.Context, path string, mode fs.FileMode, fill func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return err
	}
	return errors.Join(fill(f), f.Close())
}

func (l local) concat(ctx context.Context, path string, parts []string) error {
	first, err := os.Stat(parts[0])
	if err != nil {
		return err
	}
	return l.write(ctx, path, first.Mode().Perm(), func(w io.Writer) error { return copyAll(ctx, w, parts) })
}

func copyAll(ctx context.Context, w io.Writer, parts []string) error {
	for _, part := range parts {
		if err := errors.Join(ctx.Err(), Copy(ctx, w, part)); err != nil {
			return err
		}
	}
	return nil
}

// Extend adds other files to a local one, after its first so many bytes. So it can safely be repeated.
func Extend(ctx context.Context, path string, size int64, parts []string) error {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if _, err = f.Seek(size, io.SeekStart); err == nil {
		err = copyAll(ctx, f, parts)
	}
	return errors.Join(err, f.Close())
}

// duplicate links the file under a spare name, and renames that. Libraries for
// atomic replacement do not fit here: they move their source, which a retried
// commit still needs, or copy all its bytes.
func (l local) duplicate(ctx context.Context, from, to string) error {
	// The second name is made beside a file in the work folder, so that a crash leaves nothing elsewhere.
	spare := from
	if len(filepath.Dir(to)) > len(filepath.Dir(from)) {
		spare = to
	}
	spare += "." + rand.Text()
	if err := os.Link(from, spare); err != nil {
		if err := l.concat(ctx, spare, []string{from}); err != nil {
			return err
		}
		if err := Sync(spare); err != nil {
			return err
		}
	}
	if old, err := os.Stat(to); err == nil {
		_ = os.Chmod(spare, old.Mode().Perm()) // Some file systems have no modes.
	}
	err := os.Rename(spare, to)
	if err != nil && InUse(to) {
		return ErrInUse
	}
	return err
}

func (local) remove(_ context.Context, path string) error { return os.Remove(path) }

func (local) removeAll(_ context.Context, dir string) error { return os.RemoveAll(dir) }
