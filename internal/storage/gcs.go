package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"cloud.google.com/go/storage"
	"github.com/bmatcuk/doublestar/v4"
	"google.golang.org/api/googleapi"
	"google.golang.org/api/iterator"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

type gcs struct{}

// locate returns a path's bucket, and its name there.
func locate(path string) (*storage.BucketHandle, string, error) {
	bucket, name, _ := strings.Cut(strings.TrimPrefix(path, "gs://"), "/")
	c, err := client()
	if err != nil {
		return nil, "", err
	}
	return c.Bucket(bucket), name, nil
}

func object(path string) (*storage.ObjectHandle, error) {
	bucket, name, err := locate(path)
	if err != nil {
		return nil, err
	}
	// An object that is stored gzipped is read as it is stored, like a local .gz file.
	return bucket.Object(name).ReadCompressed(true), nil
}

var errFound = errors.New("found")

func (g gcs) stat(ctx context.Context, path string) (Entry, error) {
	bucket, name, err := locate(path)
	if err != nil {
		return Entry{}, err
	}
	if name != "" && !strings.HasSuffix(name, "/") {
		attrs, err := bucket.Object(name).Attrs(ctx)
		if err == nil {
			return Entry{Path: path, Size: attrs.Size, Version: attrs.Generation}, nil
		}
		if !errors.Is(err, storage.ErrObjectNotExist) {
			return Entry{}, err
		}
	}
	switch err := g.list(ctx, path, storage.Query{Delimiter: "/"}, func(string, Entry) error { return errFound }); {
	case errors.Is(err, errFound):
		return Entry{Path: path, Dir: true}, nil
	case err != nil:
		return Entry{}, err
	}
	return Entry{}, storage.ErrObjectNotExist
}

// list calls each for the objects under dir whose names there start with the query's
// prefix. With a delimiter it gives the folders in dir, and does not enter them.
func (gcs) list(ctx context.Context, dir string, query storage.Query, each func(relative string, e Entry) error) error {
	bucket, root, err := locate(Join(dir, ""))
	if err != nil {
		return err
	}
	query.Prefix = root + query.Prefix
	for objects := bucket.Objects(ctx, &query); ; {
		attrs, err := objects.Next()
		if errors.Is(err, iterator.Done) {
			return nil
		}
		if err == nil {
			name := cmp.Or(attrs.Prefix, attrs.Name)[len(root):]
			err = each(name, Entry{Path: Join(dir, name), Size: attrs.Size, Version: attrs.Generation, Dir: attrs.Prefix != ""})
		}
		if err != nil {
			return err
		}
	}
}

// literalStart matches a pattern up to its first wildcard, and escape a character that stands for itself.
var literalStart, escape = regexp.MustCompile(`(?s)\A(\\.|[^*?[{\\])*`), regexp.MustCompile(`(?s)\\(.)`)

func (g gcs) glob(ctx context.Context, dir, pattern string) (entries []Entry, err error) {
	err = g.walk(ctx, dir, pattern, func(e Entry) {
		if !hidden(strings.TrimPrefix(e.Path, Join(dir, ""))) || hidden(pattern) {
			entries = append(entries, e)
		}
	})
	return entries, err
}

// walk finds the objects that match a pattern one level at a time, so that it lists no folder that cannot hold any.
func (g gcs) walk(ctx context.Context, dir, pattern string, found func(Entry)) error {
	level, below, deeper := strings.Cut(pattern, "/")
	query := storage.Query{Delimiter: "/"}
	if strings.Contains(level, "**") || !doublestar.ValidatePattern(level) { // It spans levels, as {a/b,c} does too.
		level, deeper, query.Delimiter = pattern, false, ""
	}
	query.Prefix = escape.ReplaceAllString(literalStart.FindString(level), "$1")
	return g.list(ctx, dir, query, func(name string, e Entry) error {
		match, err := doublestar.Match(level, strings.TrimSuffix(name, "/"))
		switch {
		case match && deeper && e.Dir:
			return g.walk(ctx, e.Path, below, found)
		case match && !deeper && name != "" && !strings.HasSuffix(name, "/"):
			found(e)
		}
		return err
	})
}

// open's reader picks up where it was if the connection is cut.
func (gcs) open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	o, err := object(path)
	if err != nil {
		return nil, err
	}
	return o.NewRangeReader(ctx, offset, length)
}

func (gcs) openAt(ctx context.Context, path string) (File, error) {
	return newReadAheadFile(objectReader{ctx, path}), nil
}

// An objectReader makes one request for each read.
type objectReader struct {
	ctx  context.Context
	path string
}

func (o objectReader) ReadAt(p []byte, offset int64) (int, error) {
	r, err := gcs{}.open(o.ctx, o.path, offset, int64(len(p)))
	if answer, ok := errors.AsType[*googleapi.Error](err); ok && answer.Code == http.StatusRequestedRangeNotSatisfiable {
		return 0, io.EOF
	}
	if err != nil {
		return 0, describe(o.path, err)
	}
	defer r.Close()
	n, err := io.ReadFull(r, p)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) { // The range goes beyond the object.
		return n, io.EOF
	}
	return n, describe(o.path, err)
}

func (gcs) write(ctx context.Context, path string, _ fs.FileMode, fill func(io.Writer) error) error {
	o, err := object(path)
	if err != nil {
		return err
	}
	ctx, abandon := context.WithCancel(ctx)
	defer abandon()
	w := newWriter(ctx, o)
	if err := fill(w); err != nil {
		return err
	}
	return w.Close()
}

func (gcs) concat(ctx context.Context, path string, parts []string) error {
	const limit = 32 // objects in one call
	for round := 0; ; round++ {
		var next []string
		for group := range slices.Chunk(parts, limit) {
			to := path
			if len(parts) > limit {
				to = fmt.Sprintf("%s.%d.%d", path, round, len(next))
			}
			if err := compose(ctx, to, group); err != nil {
				return err
			}
			next = append(next, to)
		}
		if parts = next; len(parts) <= 1 {
			return nil
		}
	}
}

func compose(ctx context.Context, path string, parts []string) error {
	bucket, name, err := locate(path)
	if err != nil {
		return err
	}
	var sources []*storage.ObjectHandle
	for _, part := range parts {
		_, name, _ := locate(part)
		sources = append(sources, bucket.Object(name))
	}
	_, err = bucket.Object(name).ComposerFrom(sources...).Run(ctx)
	return err
}

func (gcs) duplicate(ctx context.Context, from, to string) error {
	bucket, name, err := locate(to)
	if err != nil {
		return err
	}
	_, source, _ := locate(from)
	_, err = bucket.Object(name).CopierFrom(bucket.Object(source)).Run(ctx)
	return err
}

func (gcs) remove(ctx context.Context, path string) error {
	o, err := object(path)
	if err != nil {
		return err
	}
	return o.Delete(ctx)
}

func (g gcs) removeAll(ctx context.Context, dir string) error {
	var names []string
	err := g.list(ctx, dir, storage.Query{}, func(name string, _ Entry) error {
		names = append(names, name)
		return nil
	})
	if err != nil {
		return err
	}
	return parallel.For(ctx, 16, len(names), func(_, i int) error { return Remove(ctx, Join(dir, names[i])) })
}
