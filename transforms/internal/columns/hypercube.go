package columns

import (
	"cmp"
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/stats"
)

// The hypercube adds up partial scores without sending them all to one column. Each
// pair has a home column, by its hash, and its scores move there one bit of the column's
// number at a time. With four columns and a pair whose home is 3:
//
//	bit 1: column 0 sends its score to 1, and 2 to 3. Both add.
//	bit 2: column 1 sends its sum to 3, which now has the whole.

func init() { beam.RegisterDoFn(&exchangeFn{}) }

// exchange is a column's half of one step. It keeps the scores whose home agrees with
// it in the given bit, and sends the others to its partner, which differs in only that bit.
func exchange(m *message, bit int, mail *mailer, emit func(string, *letter)) error {
	column := m.cell.Column
	kept, sent := m.blank(), m.blank().to(column^bit)
	for i, pair := range m.pairs {
		if home := int(hashing.Mix(pair) >> 48); (home^column)&bit == 0 {
			kept.add(pair, m.scores[i])
		} else {
			sent.add(pair, m.scores[i])
		}
	}
	return cmp.Or(mail.send(kept, emit), mail.send(sent, emit))
}

// exchangeFn adds up the scores that a column kept and got, and takes the next step.
type exchangeFn struct {
	Round round
	Bit   int
	mail  mailer
}

func (fn *exchangeFn) Setup() { fn.mail.spool = fn.Round.newSpool() }

func (fn *exchangeFn) ProcessElement(_ string, next func(**letter) bool, emit func(string, *letter), _ func(*stats.Tally)) error {
	sum, err := combineAll(next, fn.Round.Settings.Columns)
	if err != nil {
		return err
	}
	return exchange(sum, fn.Bit, &fn.mail, emit)
}

func (fn *exchangeFn) FinishBundle(ctx context.Context, _ func(string, *letter), emit func(*stats.Tally)) {
	fn.mail.finish(ctx, emit)
}
