package transforms

import (
	"slices"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() { beam.RegisterDoFn(&sumFrequenciesFn{}) }

// sumFrequenciesFn adds up the frequencies of a shard's terms, and emits those
// that two or more rows have, in order of their hashes.
type sumFrequenciesFn struct {
	queue parallel.Queue[*frequencies]
}

func (fn *sumFrequenciesFn) ProcessElement(shard int, next func(**frequencies) bool, emit func(*frequencies), _ func(*stats.Tally)) error {
	// The values must be read here, but the adding can go on in the background.
	parts := make(chan *frequencies, 1024)
	defer close(parts)
	err := fn.queue.Add(func() (*frequencies, error) { return sumFrequencies(shard, parts), nil }, parallel.Emit(emit))
	for f := new(*frequencies); err == nil && next(f); {
		parts <- *f
	}
	return err
}

func (fn *sumFrequenciesFn) FinishBundle(emit func(*frequencies), emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(parallel.Emit(emit))
	emitTally(&stats.Tally{ReadEnd: time.Now().UnixNano()})
	return err
}

func sumFrequencies(shard int, parts <-chan *frequencies) *frequencies {
	sum := &frequencies{shard: shard}
	var rows hashing.Table
	rows.Reset(1 << 10)
	for part := range parts {
		sum.blocks = append(sum.blocks, part.blocks...)
		for i, term := range part.terms {
			if s := rows.Find(term); s.Value != 0 {
				s.Value += part.rows[i]
			} else {
				rows.Take(s, hashing.Slot{Key: term, Value: part.rows[i]})
			}
		}
	}
	for _, s := range rows.Slots {
		if s.Value > 1 {
			sum.terms = append(sum.terms, s.Key)
		}
	}
	slices.Sort(sum.terms)
	for _, term := range sum.terms {
		sum.rows = append(sum.rows, rows.Find(term).Value)
	}
	sum.single = int64(rows.Used - len(sum.terms))
	return sum
}
