package memory

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// ProgramBytes is about what the program's code takes, which the garbage collector does not count.
const ProgramBytes = 64 << 20

// CollectWithin has the garbage collector keep the whole process within a budget, until ctx ends.
func CollectWithin(ctx context.Context, budget int64) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for {
		metrics.Read(live)
		debug.SetMemoryLimit(collectorLimit(budget, int64(live[0].Value.Uint64())))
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
