package transforms

import (
	"context"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/stats"
)

// exchange is one step of the hypercube. Each pair has a home column. A column
// keeps the scores whose home agrees with it in the given bit, and sends the
// others to its partner, which differs in only that bit.
func exchange(m *message, bit int, emit func(string, *message), t *stats.Tally) {
	column := m.cell.Column
	kept, sent := m.blank(), m.blank().to(column^bit)
	for i, pair := range m.pairs {
		if home := int(hashing.Mix(pair) >> 48); (home^column)&bit == 0 {
			kept.add(pair, m.scores[i])
		} else {
			sent.add(pair, m.scores[i])
		}
	}
	kept.post(emit, t)
	sent.post(emit, t)
}

// exchangeFn merges the sorted scores of two partners and takes the next step.
type exchangeFn struct {
	Round round
	Bit   int
	tally stats.Tally
}

func (fn *exchangeFn) ProcessElement(_ string, next func(**message) bool, emit func(string, *message), _ func(*stats.Tally)) {
	exchange(combineAll(wire.All(next), fn.Round.Config.Params.Columns), fn.Bit, emit, &fn.tally)
}

func (fn *exchangeFn) FinishBundle(ctx context.Context, _ func(string, *message), emit func(*stats.Tally)) {
	finishJoining(ctx, &fn.tally, emit)
}
