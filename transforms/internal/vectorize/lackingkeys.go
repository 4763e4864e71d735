package vectorize

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

// A row whose key the other collection lacks can match nothing. Often the two only spell it differently, as
// 02134 and 2134. These steps count such rows of the input, with a shuffle that brings equal keys together.

func init() {
	wire.Register(&spill.Box[keyPile]{})
	beam.RegisterDoFn(&dealKeysFn{})
	beam.RegisterFunction(findLackingKeys)
	beam.RegisterFunction(adviseOnLackingKeys)
}

// foundLackingKey is the kind of stats.Finding that counts them.
const foundLackingKey = "lacking key"

// warnOfLackingKeys takes a PCollection<*records.Batch> of both collections.
func warnOfLackingKeys(s beam.Scope, settings Settings, input beam.PCollection, tallies *stats.Collector) {
	s = s.Scope("FindLackingKeys")
	piles, dealt := beam.ParDo2(s, &dealKeysFn{Settings: settings}, input)
	found := beam.ParDo(s, findLackingKeys, beam.GroupByKey(s, piles))
	tallies.Add(dealt, beam.ParDo(s, adviseOnLackingKeys, beam.Impulse(s), wire.Side(found)))
}

// A keyUse says that a batch has rows with some key.
type keyUse struct {
	key uint64
	// inputRows counts them, and values has those of the first as packed.Values. Both are zero for --against.
	inputRows int64
	values    []byte
}

// A keyPile has some keyUses, end to end.
type keyPile []byte

func (p *keyPile) Code(c *wire.Codec) { wire.Slice(c, (*[]byte)(p)) }

func (u keyUse) appendTo(out []byte) []byte {
	out = binary.LittleEndian.AppendUint64(out, u.key)
	out = binary.AppendVarint(out, u.inputRows)
	return packed.AppendValue(out, u.values)
}

func (p keyPile) each(do func(keyUse)) {
	const keyBytes = 8
	for len(p) > 0 {
		key := binary.LittleEndian.Uint64(p)
		rows, rowsBytes := binary.Varint(p[keyBytes:])
		size, sizeBytes := binary.Uvarint(p[keyBytes+rowsBytes:])
		p = p[keyBytes+rowsBytes+sizeBytes:]
		do(keyUse{key, rows, p[:size]})
		p = p[size:]
	}
}

type dealKeysFn struct {
	Settings Settings

	hasher *keyHasher
	dealer *spill.Dealer[keyPile, byte]
	tally  stats.Tally
}

func (fn *dealKeysFn) Setup() {
	fn.hasher = newKeyHasher(fn.Settings)
	fn.dealer = spill.NewDealer[keyPile](fn.Settings.Budget.NewSpool())
}

func (fn *dealKeysFn) ProcessElement(r *records.Batch, emit func(int, *spill.Box[keyPile]),
	_ func(*stats.Tally),
) error {
	const piles = 64
	return fault.Mark(fn.dealer.Deal(func(h *spill.Hand[keyPile, byte]) error {
		var item []byte
		for _, use := range fn.uses(r) {
			item = use.appendTo(item[:0])
			h.Add(int(use.key%piles), item...)
		}
		return nil
	}, stats.Sender(&fn.tally, stats.Labels, emit)))
}

// uses lists each spelling of a key once. It leaves out the one whose values are all empty, of which the reader warns.
func (fn *dealKeysFn) uses(r *records.Batch) []keyUse {
	var uses []keyUse
	places := map[string]int{}
	for i := range r.Within.Len() {
		values := r.Within.At(i)
		at, known := places[string(values)]
		if !known {
			if allEmpty(values) {
				continue
			}
			at = len(uses)
			places[string(values)] = at
			uses = append(uses, keyUse{key: fn.hasher.hash(values)})
		}
		if r.Place.Collection == 0 {
			uses[at].inputRows++
			uses[at].values = values
		}
	}
	return uses
}

func allEmpty(within []byte) bool {
	var room [4][]byte
	for _, value := range packed.Values(room[:0], within) {
		if len(bytes.TrimSpace(value)) > 0 {
			return false
		}
	}
	return true
}

func (fn *dealKeysFn) FinishBundle(emit func(int, *spill.Box[keyPile]), emitTally func(*stats.Tally)) error {
	err := fn.dealer.Flush(stats.Sender(&fn.tally, stats.Labels, emit))
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

func findLackingKeys(_ int, next func(**spill.Box[keyPile]) bool) (*stats.Tally, error) {
	boxes := wire.All(next)
	each := func(do func(keyUse)) error {
		return spill.Each(boxes, func(pile *keyPile) error {
			pile.each(do)
			return nil
		})
	}
	against := map[uint64]bool{}
	err := each(func(use keyUse) {
		if use.inputRows == 0 {
			against[use.key] = true
		}
	})
	if err != nil {
		return nil, fault.Mark(err)
	}
	var rows int64
	var example []byte // It is the least, so that reruns agree.
	err = each(func(use keyUse) {
		if against[use.key] {
			return
		}
		if rows == 0 || bytes.Compare(use.values, example) < 0 {
			example = bytes.Clone(use.values)
		}
		rows += use.inputRows
	})
	found := &stats.Tally{}
	if rows > 0 {
		found.Findings = map[string]stats.Finding{foundLackingKey: {Rows: rows, Example: quoteKey(example)}}
	}
	return found, fault.Mark(err)
}

// quoteKey takes a row's values as packed.Values.
func quoteKey(within []byte) string {
	var quoted []string
	for _, value := range packed.Values(nil, within) {
		quoted = append(quoted, words.Quote(string(value)))
	}
	return strings.Join(quoted, " with ")
}

func adviseOnLackingKeys(_ []byte, tallies func(**stats.Tally) bool) *stats.Tally {
	advice := &stats.Tally{}
	if found := stats.Sum(tallies).Findings[foundLackingKey]; found.Rows > 0 {
		advice.Warn(foundLackingKey, fmt.Sprintf("%s of the input had a value for --within that no row of "+
			"--against has, such as %s, and so matched nothing; if the two only spell it differently, --field_types "+
			"compares it as a number, a date, a code or a phone number",
			words.Count(found.Rows, "row"), found.Example))
	}
	return advice
}
