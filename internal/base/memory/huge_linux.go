package memory

import (
	"runtime"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// PreferHugePages asks Linux to back the heap's next bytes with huge pages, which
// many systems give only on request. A short job otherwise spends a tenth of its
// time on page faults. It allocates the range, marks it and frees it, without touching it.
func PreferHugePages(bytes int) {
	// Go would clear the whole range if it began in pages that were used before. The plug takes any at the heap's end.
	const plugBytes = 2 << 20
	percent := debug.SetGCPercent(-1)
	plug := make([]byte, plugBytes)
	_ = unix.Madvise(make([]byte, bytes), unix.MADV_HUGEPAGE) // It is only advice.
	runtime.KeepAlive(plug)
	debug.SetGCPercent(percent)
	runtime.GC()
}
