package results

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/fields"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

// A row's merit is what a Keep orders it by: its length, or the value of a field.

func init() {
	wire.RegisterSide(&heldMerits{})
	beam.RegisterDoFn(&holdMeritsFn{})
}

// heldMerits has those of a batch of records.
type heldMerits struct {
	place  records.Place
	values *spill.Box[packed.Strings]
	// declared is the field's type, if it was given one.
	declared fields.Type
}

func (h *heldMerits) Code(c *wire.Codec) {
	wire.Value(c, &h.place)
	wire.Optional(c, &h.values)
	wire.String(c, (*string)(&h.declared))
}

func (h *heldMerits) String() string { return fmt.Sprint("the merits at ", h.place) }

type holdMeritsFn struct {
	Keep   Keep
	Budget spill.Budget

	spool *spill.Spool
	tally stats.Tally
}

func (fn *holdMeritsFn) Setup() { fn.spool = fn.Budget.NewSpool() }

func (fn *holdMeritsFn) ProcessElement(r *records.Batch, emit func(*heldMerits), _ func(*stats.Tally)) error {
	values := r.Merits
	switch {
	case fn.Keep == Longest && r.Numeric():
		return fault.Mark(fault.Usage(errors.New("keep longest counts characters, and the rows are vectors; keep the first, the last or the commonest")))
	case fn.Keep == Longest:
		values = packed.Strings{}
		for i := range r.Texts.Len() {
			values.Add(strconv.AppendInt(make([]byte, 0, 20), int64(utf8.RuneCount(r.Texts.At(i))), 10))
		}
	case fn.Keep.Field() == "":
		return nil
	case values.Len() != r.Len():
		return fault.Mark(fault.Usage(fmt.Errorf("keep %s needs the field; set source.Options.MeritField to %q", fn.Keep, fn.Keep.Field())))
	}
	box, err := spill.Hold(fn.spool, &values)
	if err == nil {
		fn.tally.Held(stats.Labels, box)
		emit(&heldMerits{r.Place, box, r.MeritType})
	}
	return fault.Mark(err)
}

func (fn *holdMeritsFn) FinishBundle(_ func(*heldMerits), emitTally func(*stats.Tally)) {
	emitTally(fn.tally.Take())
}

// merits has those of all rows, in order.
type merits struct {
	boxes []*spill.Box[packed.Strings]
	// sortKey appends the bytes by which a merit sorts, which are none if it is missing.
	sortKey    func(key, value []byte) []byte
	descending bool
}

func readMerits(keep Keep, next func(**heldMerits) bool, budget spill.Budget, tally *stats.Tally) (*merits, error) {
	var all []heldMerits
	for held, spool := new(*heldMerits), budget.NewPrivateSpool(); next(held); {
		h := **held
		if !budget.Direct { // They came in memory.
			values, err := h.values.Open()
			if err == nil {
				h.values, err = spill.Hold(spool, values)
			}
			if err != nil {
				return nil, err
			}
			tally.Held(stats.Labels, h.values)
		}
		all = append(all, h)
	}
	slices.SortFunc(all, func(a, b heldMerits) int { return a.place.Compare(b.place) })
	m := &merits{descending: !strings.HasPrefix(string(keep), "min:")}
	declared := fields.Untyped
	for _, h := range all {
		m.boxes = append(m.boxes, h.values)
		declared = h.declared
	}
	warning, err := m.chooseSortKey(keep, declared)
	if warning != "" && len(all) > 0 {
		tally.Warn("keep", warning)
	}
	return m, err
}

// each passes on every row's merit, without the space around it.
func (m *merits) each(each func(row uint32, value []byte)) error {
	row := uint32(0)
	return spill.Each(m.boxes, func(values *packed.Strings) error {
		for i := range values.Len() {
			value := bytes.TrimSpace(values.At(i))
			if string(value) == "NaN" { // So Parquet and Arrow spell a missing number.
				value = nil
			}
			each(row, value)
			row++
		}
		return nil
	})
}

// sort puts the rows in order, with about so many bytes of their merits in memory. If those are more, it orders
// the rows by their first bytes, then reads the next bytes of the rows that are still tied, and so on.
func (m *merits) sort(order []uint32, room int) error {
	const leastBytes = 8
	tied, count := [][]uint32{order}, len(order)
	for offset, width := 0, 0; count > 0; offset += width {
		width = max(leastBytes, room/count)
		keys, err := m.keys(tied, len(order), offset, width)
		if err != nil {
			return err
		}
		var still [][]uint32
		count = 0
		for _, some := range tied {
			slices.SortFunc(some, func(a, b uint32) int {
				return cmp.Or(m.compare(keys.At(int(a)), keys.At(int(b)), offset), cmp.Compare(a, b))
			})
			for lo, hi := 0, 0; lo < len(some); lo = hi {
				key := keys.At(int(some[lo]))
				for hi++; len(key) == width && hi < len(some) && bytes.Equal(key, keys.At(int(some[hi]))); {
					hi++
				}
				if hi-lo > 1 {
					still, count = append(still, some[lo:hi]), count+hi-lo
				}
			}
		}
		tied = still
	}
	return nil
}

// keys returns, by row, a stretch of the bytes by which some rows sort.
func (m *merits) keys(some [][]uint32, rows, offset, width int) (*packed.Strings, error) {
	keys, wanted := &packed.Strings{Ends: make([]int, 0, rows)}, packed.NewBitmap(rows)
	for _, list := range some {
		for _, row := range list {
			wanted.Add(row)
		}
	}
	var key []byte
	return keys, m.each(func(row uint32, value []byte) {
		key = key[:0]
		if wanted.Has(row) && len(value) > 0 {
			key = m.sortKey(key, value)
		}
		keys.Add(key[min(len(key), offset):min(len(key), offset+width)])
	})
}

func (m *merits) compare(a, b []byte, offset int) int {
	if m.descending || offset == 0 && (len(a) == 0 || len(b) == 0) { // An empty merit comes last either way.
		return bytes.Compare(b, a)
	}
	return bytes.Compare(a, b)
}
