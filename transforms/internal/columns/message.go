package columns

import (
	"context"
	"fmt"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
)

func init() {
	wire.Register(&message{}, &letter{})
	beam.RegisterDoFn(&postFn{})
}

// A message is what the columns of two blocks tell each other about one stretch of
// left rows: candidates, or candidates with their partial scores.
type message struct {
	address
	// from is the sender's column.
	from      int
	threshold float64
	// pairs are left<<32 | right, in increasing order. A row goes by its index in
	// its block, where a cell can look it up. Only the partial scores of the last
	// round, which no cell sees again, name rows by their numbers.
	pairs  []uint64
	scores []float64
}

// An address is where a message goes: to a cell, which may stand for the team that
// its column starts, and there to one stretch of left rows. Stretches spread the
// work of one cell over many keys.
type address struct {
	cell    mesh.Key
	stretch int
}

func (a address) key() string {
	return fmt.Sprintf("%d,%d,%d,%d", a.cell.Left, a.cell.Right, a.cell.Column, a.stretch)
}

// The bytes that a candidate takes in a message, without its partial score and with it.
const candidateBytes, scoreBytes = 8, 16

func (m *message) Code(c *wire.Codec) {
	wire.Value(c, &m.address)
	wire.Value(c, &m.from)
	wire.Value(c, &m.threshold)
	wire.Slice(c, &m.pairs)
	wire.Slice(c, &m.scores)
}

func (m *message) String() string { return fmt.Sprintf("%d pairs for %s", len(m.pairs), m.key()) }

// to returns a copy of the message that goes to another column.
func (m *message) to(column int) *message {
	out := *m
	out.cell.Column = column
	return &out
}

// blank returns a message from the addressed column, without pairs.
func (m *message) blank() *message {
	return &message{address: m.address, from: m.cell.Column, threshold: m.threshold}
}

func (m *message) add(pair uint64, score float64) {
	m.pairs, m.scores = append(m.pairs, pair), append(m.scores, score)
}

// A letter is a message in a shuffle.
type letter = spill.Box[message]

// A mailer posts one step's messages, and counts them.
type mailer struct {
	spool *spill.Spool
	tally stats.Tally
}

// post emits a message under a key, unless it is empty.
func post[Key any](to *mailer, key Key, m *message, emit func(Key, *letter)) error {
	if len(m.pairs) == 0 {
		return nil
	}
	box, err := spill.Hold(to.spool, m)
	if err != nil {
		return fault.Mark(err)
	}
	cargo := stats.Candidates
	if len(m.scores) > 0 {
		cargo = stats.Scores
	}
	to.tally.ScoresShuffled += int64(len(m.scores))
	to.tally.Sent(cargo, box)
	emit(key, box)
	return nil
}

// send posts a message under its address.
func (to *mailer) send(m *message, emit func(string, *letter)) error {
	return post(to, m.key(), m, emit)
}

// finish emits what the step has tallied.
func (to *mailer) finish(ctx context.Context, emit func(*stats.Tally)) {
	to.tally.JoinEnd = time.Now().UnixNano()
	emit(stats.Publish(ctx, to.tally.Take()))
}

// postFn posts the cells' candidates.
type postFn struct {
	Budget spill.Budget
	mail   mailer
}

func (fn *postFn) Setup() { fn.mail.spool = fn.Budget.NewSpool() }

func (fn *postFn) ProcessElement(m *message, emit func(string, *letter), _ func(*stats.Tally)) error {
	return fn.mail.send(m, emit)
}

func (fn *postFn) FinishBundle(ctx context.Context, _ func(string, *letter), emit func(*stats.Tally)) {
	fn.mail.finish(ctx, emit)
}

// combine merges two messages, either of which may be nil. Their candidates are
// united, and their scores, if they have any, added.
func combine(a, b *message) *message {
	if a == nil || b == nil {
		if a == nil {
			return b
		}
		return a
	}
	out, scored := a.blank(), len(a.scores)+len(b.scores) > 0
	out.pairs = make([]uint64, 0, max(len(a.pairs), len(b.pairs))*5/4)
	for i, j := 0, 0; i < len(a.pairs) || j < len(b.pairs); {
		fromA := j == len(b.pairs) || i < len(a.pairs) && a.pairs[i] <= b.pairs[j]
		fromB := i == len(a.pairs) || j < len(b.pairs) && b.pairs[j] <= a.pairs[i]
		pair, score := uint64(0), 0.0
		if fromA {
			pair = a.pairs[i]
			if scored {
				score = a.scores[i]
			}
			i++
		}
		if fromB {
			pair = b.pairs[j]
			if scored {
				score += b.scores[j]
			}
			j++
		}
		out.pairs = append(out.pairs, pair)
		if scored {
			out.scores = append(out.scores, score)
		}
	}
	return out
}

// combineAll merges the messages of one address, at most one from each column.
// The last bits of a sum depend on the order of adding, and messages arrive in any
// order. So it always adds as a binary tree does, ((0+1) + (2+3)) + …, which is also
// the order of the hypercube.
func combineAll(next func(**letter) bool, columns int) (*message, error) {
	tree := make([]*message, 2*columns)
	err := spill.Each(wire.All(next), func(m *message) error {
		tree[m.from] = m
		return nil
	})
	for step := 1; step < columns; step *= 2 {
		for c := 0; c < columns; c += 2 * step {
			tree[c] = combine(tree[c], tree[c+step])
		}
	}
	return tree[0], fault.Mark(err)
}
