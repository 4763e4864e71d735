package memory

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"time"
)

// ProgramBytes is about what the program's code takes, which the garbage collector does not count.
const ProgramBytes = 64 << 20

// mostLive is the most bytes that CollectWithin has seen in use.
var mostLive atomic.Int64

// Needed returns about the most memory that the process has needed so far, garbage aside. It needs [CollectWithin].
func Needed() int64 { return ProgramBytes + mostLive.Load() }

// CollectWithin has the garbage collector keep the whole process within a budget, until ctx ends.
func CollectWithin(ctx context.Context, budget int64) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for {
		metrics.Read(live)
		bytes := int64(live[0].Value.Uint64())
		mostLive.Store(max(mostLive.Load(), bytes))
		debug.SetMemoryLimit(collectorLimit(budget, bytes))
		select {
		case <-ctx.Done():
			return
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// collectorLimit gives way to what is in use, since a collector that cannot meet its limit never pauses.
func collectorLimit(budget, live int64) int64 {
	const leastRoom = 32 << 20
	return max(budget-ProgramBytes, live+max(leastRoom, live/16))
}
