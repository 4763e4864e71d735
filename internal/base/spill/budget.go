package spill

import (
	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/parallel"
)

// A Budget says how much memory a worker has, and where the rest goes.
//
// Of what the program itself leaves, a quarter is for the boxes that wait, and five eighths for the
// step that is at work. The last eighth is for batches on their way, and for garbage.
type Budget struct {
	// Memory is in bytes, or 0 for most of the machine's.
	Memory int64
	// Dir is the folder; by default the system's temporary one.
	Dir string
	// Direct says that it is the direct runner, which works on one step at a time and keeps all that waits.
	Direct bool
}

// usable leaves even a budget below the program's size something to share out.
func (b Budget) usable() int64 {
	total := memory.Budget(b.Memory)
	return max(total-memory.ProgramBytes, total/4)
}

// Waiting returns how many bytes of boxes a process keeps in memory.
func (b Budget) Waiting() int64 { return b.usable() / 4 }

// maxClusterBytes keeps what one key needs well below the 2 GiB that runners allow.
const maxClusterBytes = 1 << 30

// Working returns how many bytes a step may take.
func (b Budget) Working() int64 {
	if b.Direct {
		return b.usable()/8*5 + 1
	}
	// A worker may run a step on each of its cores, and holds its input twice while decoding it.
	return min(maxClusterBytes, memory.Budget(b.Memory)/int64(2*parallel.Threads())+1)
}

// A budget too small to be kept anyway cuts work into a few portions, or into portions of a fair size, and not into thousands.
const fewPortions, fairBytes = 4, 32 << 20

// FairRoom is Working, or a fair size if that is more.
func (b Budget) FairRoom() int64 { return max(b.Working(), fairBytes) }

// Room returns how many bytes a step may take, once its work has been cut into so many portions.
func (b Budget) Room(portions int) int64 {
	if portions >= fewPortions {
		return b.FairRoom()
	}
	return b.Working()
}

// Portions returns into how many equal portions work of so many bytes must be cut for each to fit.
func (b Budget) Portions(bytes int64) int {
	return int(min(bytes/b.Working(), max(fewPortions-1, bytes/fairBytes))) + 1
}
