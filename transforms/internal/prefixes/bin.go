package prefixes

import (
	"cmp"
	"container/heap"
	"fmt"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/transforms/internal/plan"
	"github.com/allpairs/allpairs/transforms/internal/shingles"
)

func init() { wire.RegisterSide(&Binning{}) }

// A Binning gives the columns of the longest lists, which are those that a sample shows. The others go by a hash.
//
// A list that would overload a column becomes a small mesh of its own. Its entries are dealt to
// strands, and each pair of strands is a patch that goes to a column like any list.
type Binning struct {
	lists []placed
	// columns has that of each patch. Strands i and j of a list are patch First + i·Strands + j.
	columns []uint16
	// order is all that hashed rows have. Their lists go by a hash, and are not cut.
	order shingles.Order
}

type placed struct{ Name, Strands, First uint32 }

// Code implements wire.Element.
func (b *Binning) Code(c *wire.Codec) {
	wire.Slice(c, &b.lists)
	wire.Slice(c, &b.columns)
	wire.Slice(c, (*[]uint16)(&b.order))
}

func (b *Binning) String() string { return fmt.Sprintf("the columns of %d lists", len(b.lists)) }

// A list is what a sample says of one list's entries in the whole data.
type list struct {
	name uint32
	// Right is 0 with one collection.
	left, right float64
}

// maxPlaced keeps a router's table within a core's cache.
const maxPlaced = 16_000

// A binner bins the lists of a trial.
type binner struct {
	*trial
	mesh plan.Mesh
	// maxEntries is how many a cell has room for.
	maxEntries float64
	cyclic     bool
}

// A patch is a whole list, or two strands of one.
type patch struct {
	number        int
	entries, load float64
}

// patches cuts a list into so many strands.
func (b *binner) patches(l list, strands int) (patches []patch) {
	left, right := l.left/float64(strands), l.right/float64(strands)
	for i := range strands {
		for j := range strands {
			p := patch{number: i*strands + j}
			switch {
			case b.mesh.Against:
				p.entries, p.load = left+right, b.load(left+right, left*right)
			case i == j:
				p.entries, p.load = left, b.load(left, left*left/2)
			case i < j:
				p.entries, p.load = 2*left, b.load(2*left, left*left)
			default:
				continue
			}
			patches = append(patches, p)
		}
	}
	return patches
}

// strands returns how many a list needs, for no patch to be more than a quarter of a column in time or in memory.
func (b *binner) strands(l list, columnLoad float64) int {
	const share, leastEntries, maxStrands = 4, 16, 1024
	whole := b.patches(l, 1)[0]
	if b.mesh.Columns == 1 || whole.load <= columnLoad/share && whole.entries <= b.maxEntries/share {
		return 1
	}
	sides := 2.0 // A patch has two strands of one collection, or one of each of two.
	if b.mesh.Against {
		sides = 1
	}
	// Strands divide only the work on pairs. That on entries they multiply.
	forTime := math.Sqrt(sides * (whole.load - b.load(whole.entries, 0)) * share / columnLoad)
	forMemory := sides * whole.entries * share / b.maxEntries
	return int(math.Ceil(max(1, min(max(forTime, forMemory), whole.entries/leastEntries, maxStrands))))
}

// A column is the patches that it has so far.
type column patch

// byLoad is a heap with the least loaded column first.
type byLoad []column

func (h byLoad) Len() int { return len(h) }
func (h byLoad) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(h[i].load, h[j].load), h[i].number-h[j].number) < 0
}
func (h byLoad) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (byLoad) Push(any)        { panic("the columns are fixed") }
func (byLoad) Pop() any        { panic("the columns are fixed") }

// bin gives each patch, the heaviest first, to the column with the least load so far: the paper's first fit.
func (b *binner) bin() (*Binning, []column) {
	count := float64(b.mesh.Columns)
	out, hashed := &Binning{}, patch{entries: b.entries, load: b.load(b.entries, b.pairs)}
	columnLoad := hashed.load / count
	var patches []patch
	for _, l := range b.lists {
		whole, strands := b.patches(l, 1)[0], b.strands(l, columnLoad)
		hashed.entries, hashed.load = hashed.entries-whole.entries, hashed.load-whole.load
		for _, p := range b.patches(l, strands) {
			p.number += len(out.columns)
			patches = append(patches, p)
		}
		out.lists = append(out.lists, placed{l.name, uint32(strands), uint32(len(out.columns))})
		out.columns = append(out.columns, make([]uint16, strands*strands)...)
	}
	slices.SortStableFunc(patches, func(p, q patch) int { return cmp.Compare(q.load, p.load) })
	columns := make(byLoad, b.mesh.Columns)
	for i := range columns {
		columns[i] = column{i, max(0, hashed.entries) / count, max(0, hashed.load) / count}
	}
	for i, p := range patches {
		to := &columns[0]
		if b.cyclic {
			to = &columns[i%len(columns)]
		}
		out.columns[p.number], to.entries, to.load = uint16(to.number), to.entries+p.entries, to.load+p.load
		if !b.cyclic {
			heap.Fix(columns, 0)
		}
	}
	slices.SortFunc(columns, func(c, d column) int { return c.number - d.number })
	return out, columns
}

// A router sends entries where a Binning says. It is safe for concurrent use.
type router struct {
	*Binning
	mesh  plan.Mesh
	names uint32
	table hashing.Table // Value is an index in lists + 1.
}

func newRouter(b *Binning, pl *plan.Plan) *router {
	r := &router{Binning: b, mesh: pl.Mesh, names: listNames(pl)}
	r.table.Reset(len(b.lists))
	for i, l := range b.lists {
		key := hashing.Mix(uint64(l.Name))
		r.table.Take(r.table.Find(key), hashing.Slot{Key: key, Value: uint32(i + 1)})
	}
	return r
}

// route adds an entry to the piles of its columns: twice the column, plus 1 for its right side.
func (r *router) route(h *entryHand, collection int, list uint32, e entry) {
	key := hashing.Mix(uint64(list))
	at := r.table.Find(key).Value
	if at == 0 {
		h.Add(2*int(key>>32*uint64(r.mesh.Columns)>>32)+collection, e...)
		return
	}
	l := r.lists[at-1]
	if l.Strands == 1 {
		h.Add(2*int(r.columns[l.First])+collection, e...)
		return
	}
	own := uint32(hashing.Mix(uint64(e.number(addressAt))) % uint64(l.Strands))
	for other := range l.Strands {
		i, j, side := own, other, 0
		if collection == 1 || !r.mesh.Against && other < own {
			i, j, side = other, own, 1
		}
		number := l.First + i*l.Strands + j
		name := r.names + 2*number // Beyond those of whole lists, an even name joins one strand with itself, and an odd one two.
		if i != j {
			name++
		}
		e.set(listAt, name)
		h.Add(2*int(r.columns[number])+side, e...)
	}
}

// joinsItself reports whether a list's pairs are among its left entries, rather than between its two sides.
func joinsItself(name uint32, pl *plan.Plan) bool {
	return !pl.Mesh.Against && (name < listNames(pl) || (name-listNames(pl))%2 == 0)
}
