package items

import (
	"fmt"
	"maps"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() {
	beam.RegisterFunction(keyByLength)
	beam.RegisterFunction(lesserID)
	beam.RegisterFunction(compareLengths)
}

// checkLengths fails the run if the dense vectors among some items differ in length. Otherwise it returns a
// PCollection<bool> with one element. That starts at an impulse, so Prism waits for it, as for wire.After.
func checkLengths(s beam.Scope, keyed beam.PCollection) beam.PCollection {
	examples := beam.CombinePerKey(s, lesserID, beam.ParDo(s, keyByLength, keyed))
	return beam.ParDo(s, compareLengths, beam.Impulse(s), wire.Side(examples))
}

func keyByLength(_ int, it *Item, emit func(int, string)) {
	if length := it.values.Len(); length > 0 {
		emit(length, string(it.id))
	}
}

func lesserID(a, b string) string { return min(a, b) }

// compareLengths takes each length with the least id that has it. If there are several, it names a vector of
// the least and one of the greatest.
func compareLengths(_ []byte, examples func(*int, *string) bool) (bool, error) {
	ids := map[int]string{}
	var length int
	var id string
	for examples(&length, &id) {
		ids[length] = id
	}
	if len(ids) < 2 {
		return true, nil
	}
	lengths := slices.Sorted(maps.Keys(ids))
	least, greatest := lengths[0], lengths[len(lengths)-1]
	err := fmt.Errorf("vector %q has %d values and vector %q has %d; give all one length",
		ids[greatest], greatest, ids[least], least)
	return false, fault.Mark(fault.BadInput(err))
}
