package sink

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/rewrite"
)

func init() {
	beam.RegisterDoFn(&commitFn{})
	beam.RegisterDoFn(&cleanFn{})
}

// commitFn joins the pieces and gives the results their names. It changes no
// byte that a piece has, so it can be repeated.
type commitFn struct{ Delivery delivery }

// A move is a finished file, and the name that it is to have.
type move struct {
	*result
	from, to string
	// earlier is a copy of what had that name, if anything did.
	earlier string
}

func (fn *commitFn) ProcessElement(ctx context.Context, l *edges.Layout, manifest *input.Manifest, next func(**piece) bool, tallies func(**stats.Tally) bool, done func(bool)) error {
	d, tally := &fn.Delivery, stats.Sum(tallies)
	if manifest.Options.Within != "" && manifest.AgainstIndex && l.Pairs == 0 {
		tally.Warn("within", "no rows matched; check that the input spells the values of --within as the index's "+
			"rows did, or save the index with --field_types")
	}
	if d.Options.Dedup != "" {
		for _, warning := range rewrite.Warnings(manifest) {
			tally.Warn(warning, warning)
		}
	}
	moves, err := d.assemble(ctx, l, manifest, wire.Sorted(next, func(p *piece) int { return p.Part }), tally)
	if err == nil {
		moves, err = d.addStats(ctx, moves, newStatistics(d, l, tally))
	}
	if err == nil {
		err = input.CheckUnchanged(ctx, manifest.Files...)
	}
	if err == nil {
		err = d.whileWanted(ctx, func() error { return commit(ctx, moves) })
	}
	if err != nil {
		return fault.Mark(d.afterFailure(ctx, err))
	}
	done(true)
	return nil
}

// assemble joins the pieces, which are in order of their parts, for each result or shard.
func (d *delivery) assemble(ctx context.Context, l *edges.Layout, manifest *input.Manifest, pieces []*piece, tally *stats.Tally) ([]move, error) {
	var moves []move
	var parts [][]*piece
	for _, res := range d.Results {
		own, want := slices.DeleteFunc(slices.Clone(pieces), func(piece *piece) bool { return piece.Flag != res.Flag }), 1
		switch res.Flag {
		case statsFlag:
			continue
		case pairsFlag:
			want = l.Parts()
		case groupsFlag:
			want = groups.Batches(l.InputRows())
		case indexFlag:
			want = max(1, len(own)) // Its frames tell whether it is whole.
		}
		if len(own) != want {
			return nil, res.fail(fmt.Errorf("the runner delivered %d pieces of %d; run the job again", len(own), want))
		}
		parts = slices.AppendSeq(parts, slices.Chunk(own, want/len(res.Paths)))
		for _, path := range res.Paths {
			moves = append(moves, move{result: res, to: path})
		}
	}
	noted, atOnce := make([]stats.Tally, len(moves)), 16
	if slices.ContainsFunc(moves, func(m move) bool { return m.Kind == "xlsx" }) {
		atOnce = parallel.Threads() // Those take memory and time, where the others mostly wait.
	}
	err := parallel.For(ctx, atOnce, len(moves), func(_, i int) (err error) {
		if moves[i].Flag == indexFlag {
			moves[i].from, err = d.joinIndex(ctx, l, parts[i])
			return err
		}
		fields := groupFields
		if moves[i].Flag == pairsFlag {
			fields = d.Options.pairColumns(manifest).fields
		}
		moves[i].from, err = moves[i].join(ctx, l, fields, parts[i], &noted[i])
		return err
	})
	for i := range noted {
		tally.Add(&noted[i])
	}
	return moves, err
}

// join makes one file of some pieces. Fields are those of a table that has several.
func (res *result) join(ctx context.Context, l *edges.Layout, fields []field, pieces []*piece, tally *stats.Tally) (path string, err error) {
	var paths []string
	for _, piece := range pieces {
		paths = append(paths, piece.Path)
	}
	if res.Kind == "mtx" { // Its header has the number of pairs.
		leftRows, rightRows := int64(l.InputRows()), l.AgainstRows()
		if !l.Against {
			leftRows += l.SavedRows
			rightRows = leftRows
		}
		header, err := res.writeCompressed(ctx, func(w io.Writer) error {
			_, err := fmt.Fprintf(w, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", leftRows, rightRows, l.Pairs)
			return err
		})
		if err != nil {
			return "", err
		}
		paths = slices.Insert(paths, 0, header.Path)
	}
	switch {
	case res.Kind == "xlsx":
		joined, err := res.writePiece(ctx, func(w io.Writer) error { return res.writeWorkbook(ctx, w, fields, paths, tally) })
		return joined.Path, err
	case len(paths) == 1:
		return paths[0], nil
	case res.Kind == "parquet":
		joined, err := res.writePiece(ctx, func(w io.Writer) error { return joinParquet(ctx, w, fields, paths) })
		return joined.Path, err
	}
	path = res.spare()
	return path, res.fail(storage.Concat(ctx, path, paths))
}

// addStats writes the statistics: for the user if they were asked for, and last of all as the launcher's receipt.
func (d *delivery) addStats(ctx context.Context, moves []move, s *statistics) ([]move, error) {
	write := func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(s)
	}
	if res := d.result(statsFlag); res != nil {
		written, err := res.writeCompressed(ctx, write)
		if err != nil {
			return nil, err
		}
		moves = append(moves, move{result: res, from: written.Path, to: res.Paths[0]})
	}
	written, err := d.Results[0].writePiece(ctx, write)
	return append(moves, move{result: d.Results[0], from: written.Path, to: d.receipt()}), err
}

// syncFile is a variable so that a test can see its place in a commit.
var syncFile = storage.Sync

// commit makes the moves in order, and takes them back if one fails. Every result is on the disk before the first
// replaces anything, so a power cut leaves whole files.
func commit(ctx context.Context, moves []move) error {
	err := parallel.For(ctx, 16, len(moves), func(_, i int) error {
		m := &moves[i]
		if m.lasting() {
			if err := syncFile(m.from); err != nil {
				// A system reports a failed write only once, so a runner's second try must not find the file.
				_ = storage.Remove(ctx, m.from)
				return m.fail(err)
			}
		}
		if _, err := storage.Stat(ctx, m.to); errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if storage.ReadOnly(m.to) {
			return m.fail(errReadOnly)
		}
		m.earlier = m.spare()
		return m.fail(storage.Duplicate(ctx, m.to, m.earlier))
	})
	if err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	folders := map[string]bool{}
	for i, m := range moves {
		if err := storage.Duplicate(ctx, m.from, m.to); err != nil {
			return errors.Join(m.fail(err), rollBack(ctx, moves[:i]))
		}
		if m.lasting() {
			folders[storage.Dir(m.to)] = true
		}
	}
	for dir := range folders {
		_ = syncFile(dir) // It makes the new names last too, on the systems that allow it.
	}
	return nil
}

// lasting reports whether the file outlives the work folder.
func (m move) lasting() bool { return storage.Dir(m.to) != m.Work }

var errNotTakenBack = errors.New("could not be taken back")

func rollBack(ctx context.Context, made []move) (errs error) {
	for _, m := range made {
		var err error
		if m.earlier == "" {
			err = storage.Remove(ctx, m.to)
		} else {
			err = storage.Duplicate(ctx, m.earlier, m.to)
		}
		if err != nil {
			errs = errors.Join(errs, fmt.Errorf("%s now has this run's result, which %w: %w", m.to, errNotTakenBack, storage.Reason(err)))
		}
	}
	return errs
}

// cleanFn removes the work folders when no launcher will.
type cleanFn struct{ Delivery delivery }

func (fn *cleanFn) ProcessElement(ctx context.Context, _ []byte, _ bool) error {
	return fault.Mark(fn.Delivery.removeWork(ctx))
}
