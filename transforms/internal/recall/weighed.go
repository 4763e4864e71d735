package recall

import (
	"context"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// A weighedPortion has its rows as a kernel takes them.
type weighedPortion struct {
	settings *Settings
	set      *rows.Set
	nonzeros int64

	// dims has their terms. Value is a term's frequency in the portion, and Extra its dimension.
	dims hashing.Table
	// present keeps most other terms out of the table.
	present presence
	// sieve is nil without a threshold, and for dense rows.
	sieve *sieve
}

func openWeighed(s *Settings, l loaded) (_ portion, err error) {
	p, k, sparse := &weighedPortion{settings: s}, s.Cells.Kernel, !s.Vectors.StaysDense()
	p.dims.Reset(0)
	var sheaf index.Sheaf
	for i, f := range l.frames {
		if p.nonzeros += int64(f.Nonzeros); sparse {
			if err := sheaf.Decode(l.payloads[i], f.Heading, &s.Vectors); err != nil {
				return nil, err
			}
			p.count(&sheaf)
		}
	}
	p.numberDims()
	if p.set, err = l.read(p); err == nil && k.Threshold > 0 && sparse {
		p.sieve = newSieve(p.set.Rows, p.dims.Used, k.Measure, k.Threshold)
	}
	return p, err
}

// count adds the terms of a sheaf.
func (p *weighedPortion) count(sheaf *index.Sheaf) {
	for i, hashes := 0, rows.Packed(sheaf.Hashes); i < hashes.Terms(); i++ {
		p.dims.Add(hashes.Term(i), 1)
	}
	have := make([]uint32, len(sheaf.Terms))
	for _, nonzero := range sheaf.Nonzeros {
		have[nonzero.Term]++
	}
	for i, term := range sheaf.Terms {
		p.dims.Add(term, have[i])
	}
}

// numberDims puts the most frequent terms first.
func (p *weighedPortion) numberDims() {
	p.present = newPresence(p.dims.Used)
	next := []uint32{0} // by frequency: how many terms have it, and then the dimension of the next of those
	for _, slot := range p.dims.Slots {
		if slot.Value > 0 {
			next = append(next, make([]uint32, max(0, int(slot.Value)+1-len(next)))...)
			next[slot.Value]++
			p.present.add(slot.Key)
		}
	}
	dims := uint32(0)
	for frequency, terms := range slices.Backward(next) {
		next[frequency], dims = dims, dims+terms
	}
	for i, slot := range p.dims.Slots {
		if slot.Value > 0 {
			p.dims.Slots[i].Extra = next[slot.Value]
			next[slot.Value]++
		}
	}
}

// noDim is the dimension of a term that the portion lacks.
const noDim = math.MaxUint32

func (p *weighedPortion) dim(term uint64) uint32 {
	if p.present.mayHave(term) {
		if slot := p.dims.Find(term); slot.Value > 0 {
			return slot.Extra
		}
	}
	return noDim
}

func (p *weighedPortion) join(ctx context.Context, saved *rows.Set, job *plan.Plan, tally *stats.Tally, keep func(edges.List) error) error {
	if len(p.set.Rows) == 0 {
		return nil
	}
	pl := &plan.Plan{Shape: job.Shape, Mesh: plan.Mesh{Blocks: 1, Columns: 1, Against: true}, Threshold: job.Threshold}
	pl.Shape.Rows, pl.Shape.Shared, pl.Shape.Dims, pl.Shape.Dense = len(p.set.Rows), p.nonzeros, p.dims.Used, p.set.Dense != nil
	m := mesh.Matcher{Settings: p.settings.Cells, Plan: pl, Tally: tally, Progress: func(float64) {}, Send: keep}
	if m.Settings.Directed = true; pl.Shape.Dense {
		m.Settings.Kernel.Kernel = ""
	}
	return m.Match(ctx, p.set, saved)
}
