package memory

import (
	"runtime"
	"runtime/debug"
)

// ballast is never touched, so it takes no memory, but the collector counts it. That
// spares a short job the many collections of a small heap.
var ballast []byte

// PrepareHeap makes a short job quicker, for some tens of megabytes. It adds a ballast, and asks for
// huge pages for the heap's next bytes, since page faults take a tenth of the time. It touches neither.
func PrepareHeap() {
	const ballastBytes, hugeBytes = 64 << 20, 512 << 20
	// Go would clear a whole allocation that began in pages that were used before. The plug takes any at the heap's end.
	const plugBytes = 2 << 20
	percent := debug.SetGCPercent(-1)
	plug := make([]byte, plugBytes)
	ballast = make([]byte, ballastBytes)
	preferHugePages(hugeBytes)
	runtime.KeepAlive(plug)
	runtime.KeepAlive(ballast)
	debug.SetGCPercent(percent)
	runtime.GC()
}
