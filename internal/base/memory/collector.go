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
	for percent := 0; ; {
		metrics.Read(heap)
		live := int64(heap[0].Value.Uint64())
		mostLive.Store(max(mostLive.Load(), live-int64(len(ballast))))
		debug.SetMemoryLimit(collectorLimit(budget, live))
		if now := garbagePercent(budget, live, int64(heap[1].Value.Uint64())); now != percent {
			percent = now
			debug.SetGCPercent(percent)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// AmpleBytes is the budget above which a job's heap is left to grow as it needs.
const AmpleBytes = 1 << 30

// garbagePercent returns by how much the heap may grow between two collections. Most of it is large arrays
// without pointers, so a collection costs only what the rest does, and can come often.
func garbagePercent(budget, live, withPointers int64) int {
	const least, most, garbagePerPointerByte, step = 20, 50, 3, 5
	if budget <= AmpleBytes { // The budget keeps the heap small anyway.
		return 200
	}
	return int(max(least, min(most, 100*garbagePerPointerByte*withPointers/max(1, live)/step*step)))
}

// collectorLimit gives way to what is in use, since a collector that cannot meet its limit never pauses.
func collectorLimit(budget, live int64) int64 {
	const leastRoom = 32 << 20
	return max(budget-ProgramBytes, live+max(leastRoom, live/16))
}
