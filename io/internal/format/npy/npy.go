// Package npy reads NumPy's files of one matrix, whose rows are dense vectors.
package npy

import (
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A Matrix is an open file.
type Matrix struct {
	*Header
	content *io.SectionReader
}

// With opens a file for use.
func With(ctx context.Context, f *input.File, use func(Matrix) error) error {
	return f.WithContent(ctx, func(content *io.SectionReader) error {
		h, err := ReadHeader(content)
		if err != nil {
			return err
		}
		return use(Matrix{h, content})
	})
}

// Inspect checks a file's header.
func Inspect(ctx context.Context, f *input.File, _ input.Options, _ []byte) error {
	f.Dialect.StoresVectors = true
	return With(ctx, f, func(Matrix) error { return nil })
}

// Split cuts a file into splits of whole rows, of about size bytes each.
func Split(ctx context.Context, f *input.File, size int64) (splits []input.Split, err error) {
	err = With(ctx, f, func(m Matrix) error {
		for start, step := int64(0), max(1, size/m.rowBytes()); start < m.Rows; start += step {
			end := min(m.Rows, start+step)
			splits = append(splits, input.Split{File: f, Start: start, End: end, Bytes: (end - start) * m.rowBytes()})
		}
		return nil
	})
	return splits, f.Fail(err)
}

// Read sends the rows of a split.
func Read(ctx context.Context, s input.Split, o input.Options, send func(input.Parser) error) error {
	place := s.Place()
	return With(ctx, s.File, func(m Matrix) error {
		return m.EachBatch(ctx, s.Start, cmp.Or(s.End, m.Rows), func(first int64, rows [][]byte) error {
			b := input.NewBuilder(s.File, o, place)
			place.Seq++
			return send(func() (*input.Parsed, error) {
				b.Reserve(len(rows) * int(m.Length) * int(max(4, m.valueBytes())))
				var values packed.Numbers
				for i, row := range rows {
					m.decode(&values, row)
					if err := b.AddVector(int(first)+i+1, values); err != nil {
						return nil, s.Locate(ctx, 0, err)
					}
				}
				return &b.Parsed, nil
			})
		})
	})
}

// EachBatch passes on the bytes of the rows from lo up to hi, and the index of each batch's first row. Each may keep them.
func (m Matrix) EachBatch(ctx context.Context, lo, hi int64, each func(first int64, rows [][]byte) error) error {
	batchRows, batches := max(1, int64(input.ChunkBytes)/(m.Length*max(4, m.valueBytes()))), int64(1)
	if m.Fortran { // Each column takes a read of its own, so that is done for several batches at once.
		batches = 8
	}
	for lo < hi {
		data, err := m.readRows(lo, min(hi-lo, batches*batchRows))
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		for rows := range slices.Chunk(slices.Collect(slices.Chunk(data, int(m.rowBytes()))), int(batchRows)) {
			if err := each(lo, rows); err != nil {
				return err
			}
			lo += int64(len(rows))
		}
	}
	return nil
}

// readRows returns so many rows from the first on, row by row.
func (m Matrix) readRows(first, count int64) ([]byte, error) {
	size, data := m.valueBytes(), make([]byte, count*m.rowBytes())
	readAt := func(to []byte, value int64) error {
		_, err := io.ReadFull(io.NewSectionReader(m.content, m.start+value*size, int64(len(to))), to)
		return err
	}
	if !m.Fortran {
		return data, readAt(data, first*m.Length)
	}
	column := make([]byte, count*size)
	for d := range m.Length {
		if err := readAt(column, d*m.Rows+first); err != nil {
			return nil, err
		}
		for row := range count {
			copy(data[(row*m.Length+d)*size:], column[row*size:][:size])
		}
	}
	return data, nil
}

// decode sets values to those of a row, whose bytes it may change.
func (h *Header) decode(values *packed.Numbers, row []byte) {
	kind, size, order := h.Type[1], int(h.valueBytes()), binary.LittleEndian
	if values.Reset(); h.Type[0] == '>' {
		for value := range slices.Chunk(row, size) {
			slices.Reverse(value)
		}
	}
	switch {
	case kind == 'f' && size == 2:
		for ; len(row) >= 2; row = row[2:] {
			values.Narrow = append(values.Narrow, input.Half(order.Uint16(row)))
		}
	case kind == 'f' && size == 4:
		for ; len(row) >= 4; row = row[4:] {
			values.Narrow = append(values.Narrow, math.Float32frombits(order.Uint32(row)))
		}
	case kind == 'f':
		for ; len(row) >= 8; row = row[8:] {
			values.Add(math.Float64frombits(order.Uint64(row)))
		}
	default:
		for ; len(row) >= size; row = row[size:] {
			var bits uint64
			for i, b := range row[:size] {
				bits |= uint64(b) << (8 * i)
			}
			if unused := 64 - 8*size; kind == 'i' {
				values.Add(float64(int64(bits<<unused) >> unused))
			} else {
				values.Add(float64(bits))
			}
		}
	}
}
