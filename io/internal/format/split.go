package format

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"sync/atomic"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/npy"
	"github.com/allpairs/allpairs/io/internal/format/tables"
)

// Splits inspects some files and cuts them into splits.
func Splits(ctx context.Context, files []*input.File, o input.Options) ([]input.Split, error) {
	byFile := make([][]input.Split, len(files))
	err := parallel.For(ctx, 4*parallel.Threads(), len(files), func(_, i int) (err error) {
		f := files[i]
		if f.Format != input.Files { // Inspecting changes any other.
			f = new(*f)
		}
		if err = Inspect(ctx, f, o); err == nil {
			byFile[i], err = splitFile(ctx, f, cmp.Or(o.SplitBytes, 64<<20))
		}
		return err
	})
	var splits []input.Split
	for _, more := range byFile {
		if n := len(splits); n > 0 && len(more) == 1 && takesFile(&splits[n-1], more[0].File) {
			splits[n-1].More = append(splits[n-1].More, more[0].File)
			splits[n-1].Bytes += more[0].Bytes
		} else {
			splits = append(splits, more...)
		}
	}
	return splits, err
}

func takesFile(s *input.Split, f *input.File) bool {
	return s.File.Format == input.Files && f.Format == input.Files && s.File.Collection == f.Collection && s.Bytes+f.Size <= int64(input.ChunkBytes) && len(s.More) < 255
}

func splitFile(ctx context.Context, f *input.File, size int64) (splits []input.Split, err error) {
	l := &f.Dialect
	var cuts []int64
	switch {
	case f.Size <= size || l.Compression != "" || l.Encoding != "":
	case f.Format == "parquet":
		return tables.SplitParquet(ctx, f, size)
	case f.Format == input.NPY:
		return npy.Split(ctx, f, size)
	case l.Delimiter != 0: // Its values may have line ends within quotes.
		cuts, err = scanForCuts(ctx, f, size)
	case formats[f.Format].parse != nil && f.Format != "json":
		cuts, err = probeForCuts(ctx, f, size)
	}
	if err != nil || len(cuts) == 0 {
		return []input.Split{{File: f, Bytes: f.Size}}, f.Fail(err)
	}
	start := f.BodyOffset()
	for _, end := range append(cuts, f.Size) {
		if end > start {
			splits, start = append(splits, input.Split{File: f, Start: start, End: end, Bytes: end - start}), end
		}
	}
	return splits, nil
}

// probeForCuts finds the first line end after every multiple of size.
func probeForCuts(ctx context.Context, f *input.File, size int64) ([]int64, error) {
	cuts := make([]int64, (f.Size-1)/size)
	return cuts, parallel.For(ctx, 16, len(cuts), func(_, i int) error {
		const step = 1 << 16
		for at := int64(i+1) * size; at < min(f.Size, int64(i+2)*size); at += step {
			data, err := input.ReadStart(step)(f.Open(ctx, at, step))
			if end := bytes.IndexByte(data, f.Dialect.EOL()); err != nil || end >= 0 {
				cuts[i] = at + int64(end) + 1
				return err
			}
		}
		return nil
	})
}

// scanForCuts passes over the file once: only its start can tell whether a line end is inside quotes.
func scanForCuts(ctx context.Context, f *input.File, size int64) (cuts []int64, err error) {
	r, err := f.OpenText(ctx, f.Dialect.Body)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	at, next := f.BodyOffset(), size
	err = input.EachChunk(ctx, r, &f.Dialect, formats[f.Format].cut, func(c input.Chunk) error {
		if at += int64(len(c.Data)); at >= next {
			cuts, next = append(cuts, at), at+size
		}
		c.Release()
		return nil
	})
	return cuts, input.Split{File: f}.Locate(ctx, f.Dialect.BodyLines, err)
}

// Read sends the parsers of the split, in order. It tells advance as it gets through the split's Bytes.
func Read(ctx context.Context, s input.Split, o input.Options, advance func(bytes int64), send func(input.Parser) error) error {
	var consumed atomic.Int64
	s.File = s.File.Metered(&consumed)
	told := int64(0)
	defer func() { advance(s.Bytes - told) }()
	return read(ctx, s, o, func(parse input.Parser) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		now := min(consumed.Load(), s.Bytes*99/100) // A reader may be ahead of what it has sent.
		advance(now - told)
		told = now
		return send(parse)
	})
}

func read(ctx context.Context, s input.Split, o input.Options, send func(input.Parser) error) error {
	f, kind := s.File, formats[s.File.Format]
	if kind.read != nil {
		return f.Fail(kind.read(ctx, s, o, send))
	}
	r, before, err := openSplit(ctx, s)
	if err != nil {
		return f.Fail(err)
	}
	defer r.Close()
	place := s.Place()
	err = input.EachChunk(ctx, r, &f.Dialect, kind.cut, func(c input.Chunk) error {
		b := input.NewBuilder(f, o, place)
		if place.Seq++; b.Labels.Place.Seq == 0 {
			b.LineOffset = before
		}
		return send(func() (*input.Parsed, error) {
			defer c.Release()
			b.Reserve(len(c.Data))
			b.Labels.Lines = b.LineOffset + c.Lines
			return &b.Parsed, s.Locate(ctx, before+c.Line, kind.parse(b, c.Data, c.Last))
		})
	})
	return s.Locate(ctx, before, err)
}

// openSplit returns the split's text, and how many lines precede it if it is the first.
func openSplit(ctx context.Context, s input.Split) (r io.ReadCloser, lines int, err error) {
	if s.First() {
		lines = s.File.Dialect.BodyLines
	}
	if s.End == 0 {
		r, err = s.File.OpenText(ctx, s.File.Dialect.Body)
	} else {
		r, err = s.File.Open(ctx, s.Start, s.End-s.Start)
	}
	return r, lines, err
}
