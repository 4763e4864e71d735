package edges

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/kernels"
)

// Spill says when and where a step puts its edges on disk.
type Spill struct {
	// Memory is a worker's budget in bytes, or 0 for most of its machine's.
	Memory int64
	// Dir is the folder; by default the system's temporary one.
	Dir string
	// Direct says that it is the direct runner, which holds on to whatever waits for a later step.
	Direct bool
}

// Several steps hold edges at the same time, so each gets a small share of the budget.
const (
	stepsInBudget = 16
	maxSpoolBytes = 512 << 20
)

// ForEmitting returns the spool for the edges that a step emits: nil, unless the runner would keep them all in memory.
func (s Spill) ForEmitting() *Spool {
	if !s.Direct {
		return nil
	}
	return s.NewSpool()
}

// NewSpool returns a spool for one step, on any runner.
func (s Spill) NewSpool() *Spool {
	return &Spool{Room: min(memory.Budget(s.Memory)/stepsInBudget, maxSpoolBytes), file: &spill.File{Dir: s.Dir}}
}

// A Spool keeps edges in memory until it has used up its room, and then on disk.
// A nil Spool keeps all edges in memory, for runners that encode them at once.
type Spool struct {
	// Room is the number of bytes that may still be kept in memory.
	Room int64

	file *spill.File
}

// Hold returns the pairs as a Batch.
func (s *Spool) Hold(pairs []kernels.Pair) (*Batch, error) {
	if s == nil {
		return NewBatch(pairs), nil
	}
	data := bytesOf(pairs)
	if int64(len(data)) <= s.Room {
		s.Room -= int64(len(data))
		return NewBatch(pairs), nil
	}
	offset, err := s.file.Append(data)
	if err != nil {
		return nil, fmt.Errorf("cannot spill pairs to disk: %w; free some space, or name another folder with --temp_location", err)
	}
	return &Batch{file: s.file, offset: offset, count: len(pairs)}, nil
}

// Emit passes on the pairs as a Batch, and returns how many bytes of them went to disk.
func (s *Spool) Emit(pairs []kernels.Pair, emit func(*Batch)) (spilled int64, err error) {
	batch, err := s.Hold(pairs)
	if err != nil {
		return 0, err
	}
	emit(batch)
	if batch.file == nil {
		return 0, nil
	}
	return int64(len(bytesOf(pairs))), nil
}
