package items

import (
	"fmt"
	"maps"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
)

func init() {
	beam.RegisterFunction(keyByLength)
	beam.RegisterFunction(lesserID)
}

// lengthExamples returns a PCollection<KV<int, string>> with each length that the dense
// vectors among some items have, and the least id of that length.
func lengthExamples(s beam.Scope, keyed beam.PCollection) beam.PCollection {
	return beam.CombinePerKey(s, lesserID, beam.ParDo(s, keyByLength, keyed))
}

func keyByLength(_ int, it *Item, emit func(int, string)) {
	if length := it.values.Len(); length > 0 {
		emit(length, string(it.id))
	}
}

func lesserID(a, b string) string { return min(a, b) }

// checkLengths fails if there are several lengths, and names a vector of the least and one of the greatest.
func checkLengths(examples func(*int, *string) bool) error {
	ids := map[int]string{}
	var length int
	var id string
	for examples(&length, &id) {
		ids[length] = id
	}
	if len(ids) < 2 {
		return nil
	}
	lengths := slices.Sorted(maps.Keys(ids))
	least, greatest := lengths[0], lengths[len(lengths)-1]
	return fault.BadInput(fmt.Errorf("vector %q has %d values and vector %q has %d; give all one length",
		ids[greatest], greatest, ids[least], least))
}
