package recall

import (
	"cmp"
	"context"
	"sync"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/records"
)

// label reads all the split's labels, so that no damage goes unnoticed, and passes on those of the recalled
// rows. It counts them in the yield, and returns those of the rows that are in the group of another.
func (s *searcher) label(ctx context.Context, y *yield, emit func(*labels.Batch)) (follows packed.Bitmap, err error) {
	type labelled struct {
		records.Labels
		follows []uint32
	}
	follows = make(packed.Bitmap, len(s.recalled))
	chunks := s.split.chunks(func(src *source) index.Span { return src.Labels })
	buffers := sync.Pool{New: func() any { return new([]byte) }}
	deliver := func(l *labelled) error {
		for _, row := range l.follows {
			follows.Add(row)
		}
		if l.Rows == 0 {
			return nil
		}
		batch, err := labels.Hold(s.spool, &l.Labels, &s.tally)
		if y.Rows, y.LabelBytes = y.Rows+l.Rows, y.LabelBytes+l.Bytes(); err == nil {
			emit(batch)
		}
		return err
	}
	var queue parallel.Queue[*labelled]
	for n := 0; n < len(chunks) && err == nil; n++ {
		err = queue.Add(func() (*labelled, error) {
			c, buffer, out := chunks[n], buffers.Get().(*[]byte), &labelled{}
			defer buffers.Put(buffer)
			if out.Place = (records.Place{File: records.SavedFile, Split: s.split.First, Seq: n}); !s.Settings.History {
				out.Place.Collection = 1
			}
			frames, err := c.File.Read(ctx, c.Span, buffer)
			for k, row := 0, c.first; k < len(frames) && err == nil; k++ {
				err = index.EachLabel(frames[k], c.Headings[k], c.Fields, func(prefix []byte, l index.Label) {
					if s.recalled.Has(row) {
						if s.add(&out.Labels, c.source, prefix, l, s.split.First+int64(row)); l.Follows {
							out.follows = append(out.follows, row)
						}
					}
					row++
				})
			}
			return out, c.File.Fail(ctx, err)
		}, deliver)
	}
	return follows, cmp.Or(err, queue.Drain(deliver))
}

// add appends the label of a saved row, which so many others precede.
func (s *searcher) add(to *records.Labels, from *source, prefix []byte, l index.Label, before int64) {
	if s.Settings.History || s.split.Several { // A number alone would not name the row.
		to.IDs.Data = append(to.IDs.Data, prefix...)
	}
	to.IDs.Add(l.ID)
	if to.Rows, to.SavedNumbers = to.Rows+1, append(to.SavedNumbers, before+1); s.Settings.Texts {
		to.Texts.Add(l.Text)
	}
	if len(from.File.Shown) == 0 {
		return
	}
	saved := packed.Values(nil, l.Fields)
	for _, field := range from.File.Shown {
		var value []byte
		if field >= 0 {
			value = saved[field]
		}
		to.Fields.Data = packed.AppendValue(to.Fields.Data, value)
	}
	to.Fields.Add(nil)
}
