package sink

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/io/internal/format"
)

// The results with a line for each row. One worker writes each of them.

func init() {
	beam.RegisterDoFn(&labelsFn{})
	beam.RegisterDoFn(&groupsFn{})
	beam.RegisterDoFn(&dedupFn{})
}

// labelsFn warns of repeated ids, and writes the unreadable rows.
type labelsFn struct{ Plan plan }

func (fn *labelsFn) ProcessElement(ctx context.Context, l *block.Layout, labels func(**block.Labels) bool, emit func(*piece), emitTally func(*block.Tally)) error {
	rows, tally := block.Resolve(wire.All(labels)), &block.Tally{}
	noteRepeats(tally, &rows.IDs, 0, l.LeftRows, "the input")
	noteRepeats(tally, &rows.IDs, l.LeftRows, l.Rows, "--against")
	emitTally(tally)
	t := fn.Plan.target(badRowsFlag)
	if t == nil {
		return nil
	}
	columns := []column{{"file", textKind}, {"line", optionalCountKind}, {"reason", textKind}, {"row", textKind}}
	written, err := t.writeTable(ctx, columns, fn.Plan.Options.RawCSV, func(add func(...cell) error) error {
		for _, bad := range rows.Bad {
			if t.Kind == "parquet" {
				bad.Raw = bytes.ToValidUTF8(bad.Raw, []byte("\ufffd"))
			}
			if err := add(cell{text: []byte(bad.File)}, cell{number: float64(bad.Line)}, cell{text: []byte(bad.Reason)}, cell{text: bad.Raw}); err != nil {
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

// noteRepeats warns if some of the ids in [lo, hi) are the same.
func noteRepeats(t *block.Tally, ids *packed.Strings, lo, hi int, where string) {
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
		t.Note(where, fmt.Sprintf("%s of %s repeated an earlier id, such as %s; each stayed a row of its own", words.Count(repeats, "row"), where, words.Quote(example)))
	}
}

// readGroups puts the groups of all left rows together.
func readGroups(next func(**block.Groups) bool) *block.Groups {
	pieces, all := wire.All(next), &block.Groups{}
	slices.SortFunc(pieces, func(a, b *block.Groups) int { return a.Start - b.Start })
	for _, g := range pieces {
		all.Firsts, all.Scores = append(all.Firsts, g.Firsts...), append(all.Scores, g.Scores...)
	}
	return all
}

type groupsFn struct{ Plan plan }

func (fn *groupsFn) ProcessElement(ctx context.Context, _ *block.Layout, groups func(**block.Groups) bool, labels func(**block.Labels) bool, emit func(*piece)) error {
	g, ids := readGroups(groups), block.Resolve(wire.All(labels)).IDs
	columns := []column{{"id", textKind}, {"group", textKind}, {"score", optionalScoreKind}}
	written, err := fn.Plan.target(groupsFlag).writeTable(ctx, columns, fn.Plan.Options.RawCSV, func(add func(...cell) error) error {
		cells := make([]cell, len(columns))
		for row, first := range g.Firsts {
			cells[0].text, cells[1].text, cells[2].number = ids.At(row), ids.At(int(first)), g.Scores[row]
			if err := add(cells...); err != nil {
				return err
			}
		}
		return nil
	})
	return deliver(written, err, emit)
}

// dedupFn reads the input again, so that no step has to carry all its fields.
type dedupFn struct{ Plan plan }

func (fn *dedupFn) ProcessElement(ctx context.Context, input *format.Manifest, groups func(**block.Groups) bool, emit func(*piece)) error {
	firsts, row := readGroups(groups).Firsts, -1
	keep := func() bool {
		row++
		return row < len(firsts) && int(firsts[row]) == row
	}
	written, err := fn.Plan.target(dedupFlag).writeCompressed(ctx, func(w io.Writer) error {
		if err := input.Rewrite(ctx, keep, w); err != nil || row+1 == len(firsts) {
			return err
		}
		return errors.New("the input changed while the job was running; run it again")
	})
	return deliver(written, err, emit)
}
