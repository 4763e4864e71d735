package matrices

import (
	"cmp"
	"slices"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/stats"
)

// A matrix's entries may come in any order, and be more than fits in memory. So they are
// sorted a run at a time, and the runs are merged as the rows are read.

// A run is some entries in order of their rows, and otherwise in that of the file.
type run struct {
	next  entryList
	boxes []*spill.Box[entryList] // what follows next
}

type entryList []Entry

func (l *entryList) Code(c *wire.Codec) { wire.Slice(c, (*[]Entry)(l)) }

func sortByRow(entries []Entry) {
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.row, b.row) })
}

// makeRoom makes a run of the latest entries, if they fill their share of the memory.
func (m *Matrix) makeRoom() error {
	const entryBytes, share, boxEntries = 24, 6, 1 << 12
	budget := m.Options.Budget
	if int64(len(m.entries))*entryBytes*share < budget.Room(len(m.runs)) {
		return nil
	}
	if m.spool == nil {
		m.spool = budget.NewPrivateSpool()
	}
	sortByRow(m.entries)
	var r run
	for some := range slices.Chunk(m.entries, boxEntries) {
		box, err := spill.Hold(m.spool, new(slices.Clone(some)))
		if err != nil {
			return err
		}
		m.Tally.Held(stats.Input, box)
		r.boxes = append(r.boxes, box)
	}
	m.inRuns += len(m.entries)
	m.runs, m.entries = append(m.runs, r), m.entries[:0]
	return nil
}

// EachRow passes on every row's entries, those of empty rows too. They are valid only during the call.
func (m *Matrix) EachRow(each func(entries []Entry) error) error {
	runs := append(slices.Clone(m.runs), run{next: m.entries})
	var entries []Entry
	for row := uint64(1); row <= m.rows; row++ {
		entries = entries[:0]
		for i := range runs {
			for r := &runs[i]; len(r.next) > 0 || len(r.boxes) > 0; r.next = r.next[1:] {
				if len(r.next) == 0 {
					opened, err := r.boxes[0].Open()
					if err != nil {
						return err
					}
					r.next, r.boxes = *opened, r.boxes[1:]
				}
				if m.rowOf(r.next[0]) != row {
					break
				}
				entries = append(entries, r.next[0])
			}
		}
		if err := each(entries); err != nil {
			return err
		}
	}
	return nil
}

func (m *Matrix) rowOf(e Entry) uint64 {
	if m.renumbered != nil {
		return m.renumbered[e.row-1]
	}
	return e.row
}
