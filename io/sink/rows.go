package sink

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/rewrite"
)

// The results with a line for each row. One worker writes each of them.

func init() {
	beam.RegisterDoFn(&labelsFn{})
	beam.RegisterDoFn(&groupsFn{})
	beam.RegisterDoFn(&dedupFn{})
}

// labelsFn warns of repeated ids, and writes the unreadable rows.
type labelsFn struct{ Delivery delivery }

func (fn *labelsFn) ProcessElement(ctx context.Context, l *edges.Layout, nextLabels func(**records.Labels) bool, emit func(*piece), emitTally func(*stats.Tally)) error {
	rows, tally := records.Resolve(wire.All(nextLabels)), &stats.Tally{}
	warnOfRepeats(tally, &rows.IDs, 0, l.LeftRows, "the input")
	warnOfRepeats(tally, &rows.IDs, l.LeftRows, l.Rows, "--against")
	emitTally(tally)
	res := fn.Delivery.result(badRowsFlag)
	if res == nil {
		return nil
	}
	fields := []field{{"file", textKind}, {"line", optionalCountKind}, {"reason", textKind}, {"row", textKind}}
	written, err := res.writeTable(ctx, fields, fn.Delivery.Options.RawCSV, func(add func(...value) error) error {
		for _, bad := range rows.Bad {
			if res.Kind == "parquet" {
				bad.Raw = bytes.ToValidUTF8(bad.Raw, []byte("\ufffd"))
			}
			if err := add(value{text: []byte(bad.File)}, value{number: float64(bad.Line)}, value{text: []byte(bad.Reason)}, value{text: bad.Raw}); err != nil {
				return err
			}
		}
		return nil
	})
	return deliver(written, err, emit)
}

func deliver(written *piece, err error, emit func(*piece)) error {
	if err == nil {
		emit(written)
	}
	return fault.Mark(err)
}

// warnOfRepeats warns if some of the ids in [lo, hi) are the same.
func warnOfRepeats(t *stats.Tally, ids *packed.Strings, lo, hi int, where string) {
	seen := make([]uint64, 1<<bits.Len(uint(hi-lo)*3/2)) // by open addressing: half a hash, then the row + 1
	repeats, example := 0, ""
	for row := lo; row < hi; row++ {
		id := ids.At(row)
		hash := xxh3.Hash(id)
		at := hash & uint64(len(seen)-1)
		for seen[at] != 0 && (seen[at]>>32 != hash>>32 || !bytes.Equal(id, ids.At(int(uint32(seen[at])-1)))) {
			at = (at + 1) & uint64(len(seen)-1)
		}
		if seen[at] == 0 {
			seen[at] = hash>>32<<32 | uint64(row+1)
		} else if repeats++; repeats == 1 {
			example = string(id)
		}
	}
	if repeats > 0 {
		t.Warn(where, fmt.Sprintf("%s of %s repeated an earlier id, such as %s; each stayed a row of its own", words.Count(repeats, "row"), where, words.Quote(example)))
	}
}

// readGroups puts the groups of all left rows together.
func readGroups(next func(**groups.Batch) bool) *groups.Batch {
	all := &groups.Batch{}
	for _, g := range wire.Sorted(next, func(g *groups.Batch) int { return g.Start }) {
		all.Leaders, all.Scores = append(all.Leaders, g.Leaders...), append(all.Scores, g.Scores...)
	}
	return all
}

type groupsFn struct{ Delivery delivery }

func (fn *groupsFn) ProcessElement(ctx context.Context, _ *edges.Layout, nextGroups func(**groups.Batch) bool, nextLabels func(**records.Labels) bool, emit func(*piece)) error {
	g, ids := readGroups(nextGroups), records.Resolve(wire.All(nextLabels)).IDs
	fields := []field{{"id", textKind}, {"group", textKind}, {"score", optionalScoreKind}}
	written, err := fn.Delivery.result(groupsFlag).writeTable(ctx, fields, fn.Delivery.Options.RawCSV, func(add func(...value) error) error {
		values := make([]value, len(fields))
		for row, leader := range g.Leaders {
			values[0].text, values[1].text, values[2].number = ids.At(row), ids.At(int(leader)), g.Scores[row]
			if err := add(values...); err != nil {
				return err
			}
		}
		return nil
	})
	return deliver(written, err, emit)
}

// dedupFn reads the input again, so that no step has to carry all its fields.
type dedupFn struct{ Delivery delivery }

func (fn *dedupFn) ProcessElement(ctx context.Context, _ *edges.Layout, manifest *input.Manifest, nextGroups func(**groups.Batch) bool, emit func(*piece)) error {
	leaders, row := readGroups(nextGroups).Leaders, -1
	keep := func() bool {
		row++
		fn.Delivery.advance(1 / float64(max(1, len(leaders))))
		return row < len(leaders) && int(leaders[row]) == row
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
