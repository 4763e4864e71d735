package memory

import "golang.org/x/sys/unix"

// preferHugePages allocates a range and marks it. Many systems give huge pages only on request.
func preferHugePages(bytes int) {
	_ = unix.Madvise(make([]byte, bytes), unix.MADV_HUGEPAGE) // It is only advice.
}
