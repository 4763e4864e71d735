// Package memory finds out how much memory a worker may use.
package memory

import (
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// Budget returns chosen unless it is 0, and otherwise four fifths of the memory
// of this machine or of its container. Both are in bytes.
func Budget(chosen int64) int64 {
	if chosen > 0 {
		return chosen
	}
	return ownTotal() / 5 * 4
}

var ownTotal = sync.OnceValue(func() int64 { return total(memlimit.FromSystem, memlimit.FromCgroup) })

// assumedBytes is the memory of a machine that does not tell.
const assumedBytes = 4 << 30

// total returns the lower of the two limits. Outside a container the second is an error.
func total(machine, container memlimit.Provider) int64 {
	bytes, err := machine()
	if err != nil {
		bytes = assumedBytes
	}
	if limit, err := container(); err == nil {
		bytes = min(bytes, limit)
	}
	return int64(bytes)
}
