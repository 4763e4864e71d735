package sink

import (
	"cmp"
	"context"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() {
	beam.RegisterDoFn(&askForGroupsFn{})
	wire.RegisterBoth[groups.Batch, labels.Excerpt]()
	beam.RegisterDoFn(&groupsFn{})
	beam.RegisterFunction(withoutScores)
}

var groupFields = []field{{"id", textKind}, {"group", textKind}, {"score", optionalScoreKind}}

// writeGroups makes a piece of each batch of groups.
func writeGroups(s beam.Scope, d delivery, r Results, store *labels.Store, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("Groups")
	numbered, requests, asked := beam.ParDo3(s, &askForGroupsFn{}, r.Groups, wire.Side(r.Layout), wire.Side(store.Catalog))
	labelled := wire.GroupBoth[groups.Batch, labels.Excerpt](s, numbered, store.Answer(s, requests, labels.Wanted{}))
	pieces, written := beam.ParDo2(s, &groupsFn{d}, labelled, wire.Side(r.Layout))
	tallies.Add(asked, written)
	return pieces
}

// askForGroupsFn keys a batch by its number, and asks for the ids of its rows and their leaders.
type askForGroupsFn struct{ asker labels.Asker }

func (fn *askForGroupsFn) ProcessElement(g *groups.Batch, l *edges.Layout, c *labels.Catalog, emit func(int, *groups.Batch), ask func(int, *labels.Request), emitTally func(*stats.Tally)) error {
	number, tally := (g.Start-l.InputStart)/groups.BatchRows, &stats.Tally{}
	tally.Shuffled.Add(stats.Groups, wire.Size(g))
	emit(number, g)
	emitTally(tally)
	return fn.asker.Ask(c, number, func(wanted packed.Bitmap) error {
		for i, leader := range g.Leaders {
			wanted.Add(uint32(g.Start + i))
			wanted.Add(leader)
		}
		return nil
	}, ask, emitTally)
}

type groupsFn struct{ Delivery delivery }

func (fn *groupsFn) ProcessElement(ctx context.Context, number int, next func(**wire.Either[groups.Batch, labels.Excerpt]) bool, l *edges.Layout,
	emit func(*piece), emitTally func(*stats.Tally),
) error {
	batches, excerpts := wire.Both(next)
	g, tally := batches[0], &stats.Tally{}
	ids, err := labels.NewDirectory(l, excerpts, nil, tally)
	if err != nil {
		return fault.Mark(err)
	}
	t := table{groupFields, fn.Delivery.Options.RawCSV, number == 0, l.Budget}
	written, err := fn.Delivery.result(groupsFlag).writeTable(ctx, t, func(add func(...value) error) error {
		values := make([]value, len(groupFields))
		var scratch [2][]byte
		for i, leader := range g.Leaders {
			values[0].text, values[1].text, values[2].number = ids.ID(uint32(g.Start+i), &scratch[0]), ids.ID(leader, &scratch[1]), g.Scores[i]
			if err := add(values...); err != nil {
				return err
			}
		}
		return nil
	})
	written.Part = number
	emitTally(tally)
	return deliver(written, cmp.Or(ids.Err(), err), emit)
}

// withoutScores makes the groups small enough for a side input.
func withoutScores(g *groups.Batch) *groups.Batch {
	return &groups.Batch{Start: g.Start, Leaders: g.Leaders}
}

// readLeaders returns the leaders of all the input's rows.
func readLeaders(next func(**groups.Batch) bool) []uint32 {
	var batches [][]uint32
	for _, g := range wire.Sorted(next, func(g *groups.Batch) int { return g.Start }) {
		batches = append(batches, g.Leaders)
	}
	return slices.Concat(batches...)
}
