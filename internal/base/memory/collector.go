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

// CollectWithin has the garbage collector keep the whole process small, and within a budget, until ctx ends.
func CollectWithin(ctx context.Context, budget int64) {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	for last := int64(-1); ; {
		metrics.Read(heap)
		if live := int64(heap[0].Value.Uint64()); live != last { // Setting either stops all threads, so it waits for a collection.
			last = live
			mostLive.Store(max(mostLive.Load(), live))
			debug.SetMemoryLimit(collectorLimit(budget, live))
			debug.SetGCPercent(garbagePercent(budget, live, int64(heap[1].Value.Uint64())))
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// AmpleBytes is the budget above which a job's heap is left to grow as it needs.
const AmpleBytes = 1 << 30

// garbagePercent returns by how much the heap may grow between two collections. Most of it is large arrays
// without pointers, so a collection costs only what the rest does, and can come often.
func garbagePercent(budget, live, withPointers int64) int {
	// A heap below smallBytes is not worth collecting. Go counts one below leastLive as that large.
	const smallBytes, leastLive, leastGarbage, garbagePerPointerByte = 80 << 20, 4 << 20, 20 << 20, 3
	if budget <= AmpleBytes { // The budget keeps the heap small anyway.
		return 200
	}
	garbage := max(smallBytes-live, leastGarbage, live/5, min(live/2, garbagePerPointerByte*withPointers))
	return int(100 * garbage / max(leastLive, live))
}

// collectorLimit gives way to what is in use, since a collector that cannot meet its limit never pauses.
func collectorLimit(budget, live int64) int64 {
	const leastRoom = 32 << 20
	return max(budget-ProgramBytes, live+max(leastRoom, live/16))
}
