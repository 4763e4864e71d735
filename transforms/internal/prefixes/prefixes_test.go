package prefixes

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func TestOneLongListNeitherStallsNorOverflowsACell(t *testing.T) {
	const length = 1e7
	for name, c := range map[string]struct {
		columns int
		against bool
		budget  spill.Budget
	}{
		"16 columns":         {16, false, spill.Budget{Memory: 1 << 40, Direct: true}},
		"two collections":    {16, true, spill.Budget{Memory: 1 << 40, Direct: true}},
		"a small machine":    {2, false, spill.Budget{Memory: 256 << 20, Direct: true}},
		"a cluster's choice": {0, false, spill.Budget{Memory: 16 << 30}},
	} {
		long := &trial{sketchBytes: 64, entries: 2 * length, pairs: length * length / 2, visits: length * length / 2, visitCost: 0.3, lists: []list{{left: length}}}
		if c.against {
			long.lists[0], long.pairs = list{left: length / 2, right: length / 2}, length*length/4
		}
		s := Settings{Columns: c.columns}
		s.Cells.Budget = c.budget
		_, _, columns := s.chooseColumns(long, 4, &plan.Plan{Mesh: plan.Mesh{Against: c.against}})
		total := 0.0
		for _, column := range columns {
			if total += column.load; column.entries*(sketchAt+64+sortedEntryBytes) > float64(c.budget.Working()) {
				t.Fatalf("%s: one of %d cells gets %.0f entries", name, len(columns), column.entries)
			}
		}
		heaviest := slices.MaxFunc(columns, func(a, b column) int { return cmp.Compare(a.load, b.load) })
		if ratio := heaviest.load * float64(len(columns)) / total; ratio > 1.3 {
			t.Errorf("%s: one of %d cells has %.2f times the mean load", name, len(columns), ratio)
		}
	}
}

// sampleOf returns rows of 20 Zipf terms, as a sample of so many.
func sampleOf(all int) (*rows.Set, plan.Shape) {
	const drawn, length, dims = 2000, 20, 1 << 20
	rng, set := rand.New(rand.NewPCG(1, 1)), &rows.Set{}
	zipf := rand.NewZipf(rng, 1.05, 10, dims-1)
	for range drawn {
		var row kernels.Row
		for range length {
			row.Dims = append(row.Dims, uint32(zipf.Uint64()))
		}
		row.Dims = slices.Compact(slices.Sorted(slices.Values(row.Dims)))
		row.Weights = slices.Repeat([]float64{1}, len(row.Dims))
		set.Rows, set.Chances = append(set.Rows, row), append(set.Chances, drawn/float64(all))
	}
	return set, plan.Shape{Rows: all, LeftRows: all, Shared: int64(all) * length, Dims: dims}
}

func TestPrefixesAreChosenWhereTheyAreCheaper(t *testing.T) {
	for name, c := range map[string]struct {
		blocks    int
		threshold float64
		direct    bool
		rows      int
		want      bool
	}{
		"many blocks on a cluster": {100, 0.8, false, 1e7, true},
		"few blocks on a cluster":  {2, 0.8, false, 1e5, false},
		"a local job that spills":  {12, 0.8, true, 2e4, true},
		"a low threshold":          {12, 0.1, true, 1e6, false},
	} {
		set, shape := sampleOf(c.rows)
		pl, s := &plan.Plan{Shape: shape, Mesh: plan.Mesh{Blocks: c.blocks, Columns: 1}, Threshold: c.threshold}, Settings{}
		s.Cells.Budget = spill.Budget{Memory: 1 << 30, Direct: c.direct}
		if _, _, err := s.Choose(t.Context(), set, nil, 1, pl); err != nil || pl.Mesh.Prefixes != c.want {
			t.Errorf("%s: got %+v, %v", name, pl.Mesh, err)
		}
	}
}

func TestThreadsShareAListThatIsLongerThanATask(t *testing.T) {
	const count = 2*taskEntries + 100
	for _, against := range []bool{false, true} {
		pl := &plan.Plan{Shape: plan.Shape{Dims: 3 + count}, Mesh: plan.Mesh{Against: against}, Threshold: 0.9, SketchBytes: 16}
		maker, _ := newEntryMaker(kernels.Options{}, pl)
		// All are in the list of dimension 1, but only every 64th with a norm that can reach another's. Short lists lie before and after it.
		var all entries
		for i := range uint32(count) {
			row := kernels.Row{Dims: []uint32{0, 1, 3 + i}, Weights: []float64{0.01, 1, 0.4}}
			if i%64 == 0 {
				row.Weights[2] = 0.01
			}
			maker.each(row, 0, i, func(_ uint32, e entry) { all = append(all, e...) })
		}
		var right []entries
		if against {
			right = []entries{all}
		}
		found := make([][]uint64, parallel.Threads())
		_, err := newLists([]entries{all}, right, pl).match(t.Context(), kernels.Options{}, func(float64) {}, func(worker int, x, y uint32) error {
			if x%64 == 0 && y%64 == 0 && x != y {
				found[worker] = append(found[worker], uint64(min(x, y))<<32|uint64(max(x, y)))
			}
			return nil
		})
		strong, got := (count+63)/64, slices.Concat(found...)
		want := strong * (strong - 1) / 2
		if distinct := len(slices.Compact(slices.Sorted(slices.Values(got)))); err != nil || distinct != want || len(got) != want*(1+len(right)) {
			t.Errorf("against %v: %d proposals for %d pairs, want %d (error: %v)", against, len(got), distinct, want, err)
		}
	}
}

func TestALongRowIsFetchedOnceForAllItsCandidates(t *testing.T) {
	long := make(rows.Packed, 2*spill.BatchBytes)
	b := &block{numbers: []uint32{0, 1}, rows: []rows.Packed{long, long}}
	f, rest := b.fetch([]uint64{5, 6, 7, 1<<32 | 5}, 16)
	if len(f.lefts) != 3 || len(f.ends) != 1 || len(rest) != 1 {
		t.Errorf("a batch has %d candidates of %d rows, and leaves %d", len(f.lefts), len(f.ends), len(rest))
	}
}
