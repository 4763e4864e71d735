package memory

import (
	"runtime"
	"runtime/debug"
)

// PrepareHeap makes a short job quicker, for some megabytes. It asks for huge pages for
// the heap's next bytes, since page faults take a tenth of the time. It touches none.
func PrepareHeap() {
	const hugeBytes = 512 << 20
	// Go would clear a whole allocation that began in pages that were used before. The plug takes any at the heap's end.
	const plugBytes = 2 << 20
	percent := debug.SetGCPercent(-1)
	plug := make([]byte, plugBytes)
	preferHugePages(hugeBytes)
	runtime.KeepAlive(plug)
	debug.SetGCPercent(percent)
	runtime.GC()
}
