package index

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

// Opened is an index whose table of contents and description have been read and checked.
type Opened struct {
	File
	Description
	// Each frame of Labels has the rows of one or more whole Sheaves.
	Sheaves, Labels, Vocabulary Span
}

// Rows returns how many it has.
func (o *Opened) Rows() int64 {
	count, _, _ := o.Sheaves.Total()
	return count
}

// Open opens an index. If it has been opened before, it must still be the same.
func Open(ctx context.Context, f File) (*Opened, error) {
	o := &Opened{File: f}
	all, err := o.readContents(ctx)
	if err == nil && f.Checksum != 0 && f.Checksum != o.Checksum {
		err = errChanged
	}
	if err == nil {
		err = o.divide(ctx, all)
	}
	return o, f.Fail(ctx, err)
}

// OpenAll opens several, many at a time.
func OpenAll(ctx context.Context, files []File) ([]*Opened, error) {
	all, errs := make([]*Opened, len(files)), make([]error, len(files))
	err := parallel.For(ctx, 32, len(files), func(_, i int) error {
		all[i], errs[i] = Open(ctx, files[i])
		return nil
	})
	return all, cmp.Or(err, cmp.Or(errs...))
}

func (o *Opened) readContents(ctx context.Context) (all Span, err error) {
	header, trailer, err := o.ends(ctx)
	switch {
	case err != nil:
		return all, err
	case !marked(header, trailer):
		return all, errNoIndex
	case int64(len(header)) < headerBytes:
		return all, errCut
	case !bytes.HasPrefix(header, []byte(Magic)):
		return all, errDamaged
	}
	switch found := binary.LittleEndian.Uint32(header[len(Magic):]); {
	case found == 0:
		return all, errDamaged
	case found > version:
		return all, fmt.Errorf("the index is of version %d, and this allpairs reads up to version %d; use a newer allpairs", found, version)
	case !bytes.HasSuffix(trailer, []byte(Magic)):
		return all, errCut
	}
	room, count := o.Size-headerBytes-trailerBytes, binary.LittleEndian.Uint64(trailer)
	if o.Checksum = binary.LittleEndian.Uint32(trailer[8:]); count > uint64(room/headingBytes) {
		return all, errDamaged
	}
	room -= int64(count) * headingBytes
	data, err := o.read(ctx, nil, headerBytes+room, int64(count)*headingBytes)
	if err != nil {
		return all, err
	}
	c := cursor{bad: crc32.Checksum(data, castagnoli) != o.Checksum}
	for all.Offset = headerBytes; len(data) > 0 && !c.bad; data = data[headingBytes:] {
		number := func(i int) uint32 { return binary.LittleEndian.Uint32(data[4*i:]) }
		h := Heading{Kind(number(0)), number(1), number(2), number(3), int64(binary.LittleEndian.Uint64(data[16:]))}
		// Every row, term and non-zero takes a byte at least, so no frame can claim much more memory than it has bytes.
		c.require(0 < h.Count && int64(max(h.Count, h.Nonzeros)) <= h.Size && h.Size <= room)
		all.Headings, room = append(all.Headings, h), room-h.Size
	}
	c.require(room == 0)
	return all, c.end()
}

// divide tells the kinds of frame apart, and reads the description.
func (o *Opened) divide(ctx context.Context, rest Span) error {
	for i, span := range []*Span{&o.Sheaves, &o.Labels, &o.Vocabulary} {
		n := slices.IndexFunc(rest.Headings, func(h Heading) bool { return h.Kind != SheafFrame+Kind(i) })
		*span, rest = rest.Cut(max(0, n))
	}
	sheaves, labelled := o.Sheaves, true
	for _, h := range o.Labels.Headings {
		n := sheaves.Covering(h.Count)
		labelled = labelled && n > 0
		_, sheaves = sheaves.Cut(n)
	}
	if !labelled || len(sheaves.Headings) > 0 || len(rest.Headings) != 1 || rest.Headings[0].Kind != DescriptionFrame {
		return errDamaged
	}
	frames, err := o.Read(ctx, rest, new([]byte))
	if err != nil {
		return err
	}
	return o.decode(frames[0])
}

// Covering returns how many of the first frames have just so many rows, or 0 if none do.
func (s Span) Covering(rows uint32) int {
	sum := int64(0)
	for i := 0; i < len(s.Headings) && sum < int64(rows); i++ {
		if sum += int64(s.Headings[i].Count); sum == int64(rows) {
			return i + 1
		}
	}
	return 0
}
