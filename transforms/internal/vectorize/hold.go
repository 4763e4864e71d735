package vectorize

import (
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/records"
)

func init() {
	wire.Register(&heldRecords{})
	beam.RegisterDoFn(&holdFn{})
}

// heldRecords is a batch that waits until the join has drawn a report's examples.
// The direct runner would keep all such batches in memory.
type heldRecords struct {
	place records.Place
	rows  int
	// batch is nil if it is in the file.
	batch        *records.Batch
	file         *spill.File
	offset, size int64
}

// Code need not cope with a file, since the direct runner uses no coders.
func (h *heldRecords) Code(c *wire.Codec) {
	if c.Reading() {
		h.batch = &records.Batch{}
	}
	h.batch.Code(c)
	if c.Reading() {
		h.place, h.rows = h.batch.Place, h.batch.Len()
	}
}

func (h *heldRecords) String() string { return fmt.Sprintf("%d records at %v", h.rows, h.place) }

func (h *heldRecords) load() (*records.Batch, error) {
	if h.batch != nil {
		return h.batch, nil
	}
	data, batch := make([]byte, h.size), &records.Batch{}
	if _, err := h.file.ReadAt(data, h.offset); err != nil {
		return nil, fmt.Errorf("cannot read back the texts for the report: %w", err)
	}
	return batch, wire.Decode(data, batch)
}

// The records that stay in memory may take a sixteenth of the budget, as edges may.
const heldShare = 16

// holdFn moves the later batches to disk on the direct runner.
type holdFn struct {
	Settings Settings

	bytes int64
	file  *spill.File
}

func (fn *holdFn) ProcessElement(r *records.Batch) (*heldRecords, error) {
	h := &heldRecords{place: r.Place, rows: r.Len(), batch: r}
	if fn.bytes += int64(r.Bytes()); !fn.Settings.Direct || fn.bytes <= memory.Budget(fn.Settings.Memory)/heldShare {
		return h, nil
	}
	if fn.file == nil {
		fn.file = &spill.File{Dir: fn.Settings.SpillDir}
	}
	data, err := wire.Encode(r)
	if err == nil {
		h.batch, h.file, h.size = nil, fn.file, int64(len(data))
		h.offset, err = fn.file.Append(data)
	}
	if err != nil {
		return nil, fault.Mark(fmt.Errorf("cannot spill the texts for the report to disk: %w; free some space, or name another folder with --temp_location", err))
	}
	return h, nil
}
