package spill

import (
	"math"

	"golang.org/x/sys/unix"
)

func inspect(path string) *Folder {
	var info unix.Statfs_t
	if unix.Statfs(path, &info) != nil {
		return &Folder{Path: path, Free: math.MaxInt64} // The first write will say what is wrong.
	}
	kind := uint32(info.Type)
	return &Folder{Path: path, InMemory: kind == unix.TMPFS_MAGIC || kind == unix.RAMFS_MAGIC, Free: int64(info.Bavail * uint64(info.Bsize))}
}
