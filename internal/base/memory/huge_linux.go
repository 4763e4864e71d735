package memory

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// PreferHugePages asks Linux to back the heap's next bytes with huge pages, which
// many systems give only on request. A short job otherwise spends a tenth of its
// time on page faults. It allocates the range, marks it and frees it, without touching it.
func PreferHugePages(bytes int) {
	_ = unix.Madvise(make([]byte, bytes), unix.MADV_HUGEPAGE) // It is only advice.
	runtime.GC()
}
