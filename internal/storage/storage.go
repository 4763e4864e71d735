// Package storage reads and writes local files and gs:// objects alike. Its
// errors are one line that names the path and, where there is one, the remedy.
package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// An Entry describes what is at a path.
type Entry struct {
	Path string
	Size int64
	// Version changes when the file is written: it is an object's generation, or a local file's time.
	Version int64
	// Dir is set for a folder, and Stream for a pipe or a device.
	Dir, Stream bool
}

// A File can be read at any offset, from several goroutines.
type File interface {
	io.ReaderAt
	io.Closer
}

// A system is a place where files live.
type system interface {
	stat(ctx context.Context, path string) (Entry, error)
	// glob lists the files that match a pattern under a folder.
	glob(ctx context.Context, dir, pattern string) ([]Entry, error)
	open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error)
	openAt(ctx context.Context, path string) (File, error)
	write(ctx context.Context, path string, mode fs.FileMode, fill func(io.Writer) error) error
	concat(ctx context.Context, path string, parts []string) error
	duplicate(ctx context.Context, from, to string) error
	remove(ctx context.Context, path string) error
	removeAll(ctx context.Context, dir string) error
}

// Remote reports whether a path is in Google Cloud Storage.
func Remote(path string) bool { return strings.HasPrefix(path, "gs://") }

// Descriptor reports whether a path names one of this process's open files, and so means nothing to another process.
func Descriptor(path string) bool {
	return strings.HasPrefix(path, "/dev/std") || strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/self/")
}

func systemOf(path string) system {
	if Remote(path) {
		return gcs{}
	}
	return local{}
}

// Join appends a name to a folder.
func Join(dir, name string) string {
	if Remote(dir) {
		return strings.TrimSuffix(dir, "/") + "/" + name
	}
	return filepath.Join(dir, name)
}

// Dir returns the folder of a path.
func Dir(path string) string {
	if Remote(path) {
		return path[:strings.LastIndexByte(path, '/')]
	}
	return filepath.Dir(path)
}

// Abs returns a path that means the same to a worker in another directory.
func Abs(path string) (string, error) {
	if Remote(path) {
		return path, nil
	}
	if scheme, _, found := strings.Cut(path, "://"); found && !strings.ContainsAny(scheme, `/\`) {
		return "", fmt.Errorf("%s: only local paths and gs:// are supported; download the file first", path)
	}
	return filepath.Abs(path)
}

// Stat describes a path. If nothing is there, the error is fs.ErrNotExist.
func Stat(ctx context.Context, path string) (Entry, error) {
	entry, err := systemOf(path).stat(ctx, path)
	return entry, describe(path, err)
}

// Glob lists the files under dir that match a pattern, which may hold **, in
// order of their paths. A name that starts with a dot is hidden, unless the
// pattern has such a name too.
func Glob(ctx context.Context, dir, pattern string) ([]Entry, error) {
	entries, err := systemOf(dir).glob(ctx, dir, pattern)
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })
	return entries, describe(dir, err)
}

var escapeWildcards = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "]", `\]`, "{", `\{`, "}", `\}`)

// Literal returns the pattern that matches just the given name.
func Literal(name string) string { return escapeWildcards.Replace(name) }

func hidden(relative string) bool { return strings.Contains("/"+relative, "/.") }

// Open reads length bytes from an offset, or all that follow if length is negative.
func Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	r, err := systemOf(path).open(ctx, path, offset, length)
	return r, describe(path, err)
}

// OpenAt opens a file for reads at any offset.
func OpenAt(ctx context.Context, path string) (File, error) {
	f, err := systemOf(path).openAt(ctx, path)
	return f, describe(path, err)
}

// Copy writes the content of a file to w.
func Copy(ctx context.Context, w io.Writer, path string) error {
	r, err := Open(ctx, path, 0, -1)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, r)
	return errors.Join(err, r.Close())
}

// Write creates a file, and its folder, with what fill writes. A failure may
// leave part of a local file behind, so write to a temporary name.
func Write(ctx context.Context, path string, fill func(io.Writer) error) error {
	return systemOf(path).write(ctx, path, 0o666, fill)
}

// WritePrivate is like Write, but other users of this machine cannot read the file.
func WritePrivate(ctx context.Context, path string, fill func(io.Writer) error) error {
	return systemOf(path).write(ctx, path, 0o600, fill)
}

// Concat creates a file from others of the same file system or bucket, as private as the first of them.
func Concat(ctx context.Context, path string, parts []string) error {
	return systemOf(path).concat(ctx, path, parts)
}

// Duplicate gives a file a second name in the same file system or bucket. It
// replaces what had that name in one step, and can safely be repeated.
func Duplicate(ctx context.Context, from, to string) error {
	return systemOf(to).duplicate(ctx, from, to)
}

// Remove deletes a file, if it is there.
func Remove(ctx context.Context, path string) error {
	if err := describe(path, systemOf(path).remove(ctx, path)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// RemoveAll deletes a folder and all in it.
func RemoveAll(ctx context.Context, dir string) error {
	return describe(dir, systemOf(dir).removeAll(ctx, dir))
}

func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	why := Reason(err)
	return fmt.Errorf("%s: %w", path, reason{why.Error(), why})
}

// A reason is an error in plain words.
type reason struct {
	text string
	err  error
}

func (r reason) Error() string { return r.text }
func (r reason) Unwrap() error { return r.err }

// InTempDir restates a failure to write in a temporary folder. An empty one is the system's.
func InTempDir(dir string, err error) error {
	return reason{fmt.Sprintf("cannot write in the temporary folder %s: %v; name another with --temp_location", cmp.Or(dir, os.TempDir()), Reason(err)), nil}
}

// Unavailable reports whether an error comes from the disk, the network, a permission
// or an interruption, and so says nothing about whether a file is there or what it holds.
func Unavailable(err error) bool {
	if errors.Is(err, fs.ErrNotExist) {
		return false
	}
	return errors.As(Reason(err), new(reason)) || errors.As(err, new(net.Error)) || errors.Is(err, context.Canceled)
}

// Reason restates an error of this package without its paths, and with the remedy.
func Reason(err error) error {
	var errno syscall.Errno
	var known reason
	switch remote := gcsReason(err); {
	case errors.As(err, &known):
		return known
	case remote != nil:
		return remote
	case errors.Is(err, fs.ErrNotExist):
		return reason{"no such file or folder; check the path", err}
	case errors.Is(err, fs.ErrPermission):
		return reason{"permission denied; check who may read and write there", err}
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EFBIG):
		return reason{"no room left on the disk; free some space or write elsewhere", err}
	case errors.As(err, &errno):
		return reason{errno.Error(), err}
	}
	return err
}
