package sink

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/rewrite"
)

// The results with a line for each row, apart from the groups. One worker writes each of them.

func init() {
	beam.RegisterDoFn(&badRowsFn{})
	beam.RegisterDoFn(&dedupFn{})
}

// badRowsFn writes the unreadable rows.
type badRowsFn struct{ Delivery delivery }

func (fn *badRowsFn) ProcessElement(ctx context.Context, l *edges.Layout, next func(**labels.Batch) bool, emit func(*piece)) error {
	res := fn.Delivery.result(badRowsFlag)
	t := table{[]field{{"file", textKind}, {"line", optionalCountKind}, {"reason", textKind}, {"row", textKind}}, fn.Delivery.Options.RawCSV, true, l.Budget}
	written, err := res.writeTable(ctx, t, func(add func(...value) error) error {
		return labels.EachBad(next, func(bad records.BadRow) error {
			if res.Kind == "parquet" {
				bad.Raw = bytes.ToValidUTF8(bad.Raw, []byte("\ufffd"))
			}
			return add(value{text: []byte(bad.File)}, value{number: float64(bad.Line)}, value{text: []byte(bad.Reason)}, value{text: bad.Raw})
		})
	})
	return deliver(written, err, emit)
}

func deliver(written *piece, err error, emit func(*piece)) error {
	if err == nil {
		emit(written)
	}
	return fault.Mark(err)
}

// dedupFn reads the input again, so that no step has to carry all its fields.
type dedupFn struct{ Delivery delivery }

func (fn *dedupFn) ProcessElement(ctx context.Context, l *edges.Layout, manifest *input.Manifest, nextGroups func(**groups.Batch) bool, emit func(*piece)) error {
	leaders, row := readLeaders(nextGroups), -1
	keep := func() bool {
		row++
		fn.Delivery.advance(1 / float64(max(1, len(leaders))))
		return row < len(leaders) && int(leaders[row]) == l.InputStart+row
	}
	res := fn.Delivery.result(dedupFlag)
	written, err := res.writeCompressed(ctx, func(w io.Writer) error {
		if err := rewrite.Write(ctx, manifest, res.Name, keep, w); err != nil || row+1 == len(leaders) {
			return err
		}
		return errors.New("the input changed while the job was running; run it again")
	})
	if err != nil {
		err = cmp.Or(input.CheckUnchanged(ctx, manifest.Files...), err)
	}
	return deliver(written, err, emit)
}
