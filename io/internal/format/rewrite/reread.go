package rewrite

import (
	"context"
	"errors"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// eachBatch reads some files again, in order.
func eachBatch(ctx context.Context, files []*input.File, o input.Options, each func(*input.Parsed) error) error {
	o.SplitBytes = 1 << 62
	if !o.Dense { // The text beside a vector is read only for a label, and may be why its row is a bad one.
		o.LabelBytes = 0
	}
	splits, err := format.Splits(ctx, files, o)
	var queue parallel.Queue[*input.Parsed]
	for i := 0; i < len(splits) && err == nil; i++ {
		err = format.Read(ctx, splits[i], o, func(int64) {}, func(parse input.Parser) error { return queue.Add(parse, each) })
	}
	return errors.Join(err, queue.Drain(each))
}

// withoutBadRows returns keep for a writer that asks about every row of a binary file, even one that the job set aside.
func withoutBadRows(ctx context.Context, files []*input.File, o input.Options, keep func() bool) (func() bool, error) {
	var bad []int // how many good rows precede each
	good, asked := 0, 0
	err := eachBatch(ctx, files, o, func(b *input.Parsed) error {
		for _, before := range b.BadAfter {
			bad = append(bad, good+before)
		}
		good += b.Labels.Rows
		return nil
	})
	return func() bool {
		if len(bad) > 0 && bad[0] == asked {
			bad = bad[1:]
			return false
		}
		asked++
		return keep()
	}, err
}
