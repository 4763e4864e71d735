package wire

import (
	"encoding/binary"
	"fmt"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
)

// Flink fails a job if an element of a side input ends at a multiple of a million bytes
// (in Beam's DataStreams.ElementDelimitedOutputStream), which is likely among many elements, and
// happens again on a rerun. So each is padded to a multiple of sideUnit. That is a prime, so
// no sum of them is a multiple of a million below the 2 GiB that a side input can have.
const sideUnit = 2153

// padded has the types of [RegisterSide].
var padded = map[reflect.Type]bool{}

// RegisterSide is [Register] for elements that may be in a side input. Each takes up to 2 kB more.
func RegisterSide(elements ...Element) {
	for _, e := range elements {
		padded[reflect.TypeOf(e)] = true
		beam.RegisterCoder(reflect.TypeOf(e), encodePadded, decode)
	}
}

func encodePadded(e beam.T) ([]byte, error) {
	data, err := encode(e)
	return append(data, make([]byte, paddedSize(len(data))-len(data))...), err
}

// paddedSize counts the length that Beam writes before an element.
func paddedSize(size int) int {
	var prefix [binary.MaxVarintLen64]byte
	for {
		over := (binary.PutUvarint(prefix[:], uint64(size)) + size) % sideUnit
		if over == 0 {
			return size
		}
		size += sideUnit - over
	}
}

// Side makes a side input. A DoFn that has one must have no StartBundle: Flink is
// not yet ready to serve it then. So the project's DoFns tidy up in FinishBundle.
func Side(col beam.PCollection) beam.SideInput {
	if t := col.Type().Type(); t.Implements(reflect.TypeFor[Element]()) && !padded[t] {
		panic(fmt.Sprint(t, " is in a side input, and needs wire.RegisterSide"))
	}
	return beam.SideInput{Input: col}
}

func init() { beam.RegisterFunction(after) }

// After makes a side input of one that has been through no GroupByKey, and holds it back until another is complete. Prism may
// start a step before a side input is complete if both that and the main input come from a GroupByKey. It does wait for this one.
func After(s beam.Scope, col, other beam.PCollection) beam.SideInput {
	return Side(beam.ParDo(s.Scope("After"), after, col, Side(other)))
}

func after(element beam.T, _ func(*beam.U) bool) beam.T { return element }
