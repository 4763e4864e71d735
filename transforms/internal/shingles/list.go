package shingles

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/rows"
)

// A Lister makes the cards of rows. It is not safe for concurrent use.
type Lister struct {
	Query
	Order Order

	// Of the current row: each term's step, and how many terms each step has.
	steps  []uint16
	counts [steps]uint32
	// names has its entries, and byColumn those of each column that is in busy.
	names    []uint32
	byColumn []columnEntries
	busy     []int
	bitmap   []uint64
	card     card
}

type columnEntries struct {
	names  []uint32
	listed int
}

// Each passes on a row's cards, with their columns. A card is valid only during the call.
func (l *Lister) Each(row rows.Packed, address uint32, each func(column int, card []byte)) {
	size := row.Terms()
	listed, sought := l.listed(size), l.sought(size)
	if listed == 0 {
		return
	}
	l.scan(row)
	listed = l.pickPrefix(row, listed, sought)

	head := slices.Grow(l.card[:0], bitmapAt)[:bitmapAt]
	head.set(addressAt, address)
	head.set(sizeAt, uint32(size))
	head.set(bitmapBytesAt, uint32(8*len(l.bitmap)))
	head.set(allAt, uint32(listed))
	head.set(neededAt, uint32(listed-l.misses(size)))
	for i, name := range leastNames(l.names[:listed]) {
		head.set(heraldsAt+numberBytes*i, name)
	}
	head = rows.AppendHashed(head, l.bitmap)
	send := func(column int, names []uint32, listed int) {
		head.set(listedAt, uint32(listed))
		head.set(soughtAt, uint32(len(names)))
		l.card = slices.Grow(head, numberBytes*len(names))[:len(head)+numberBytes*len(names)]
		for i, name := range names {
			binary.LittleEndian.PutUint32(l.card[len(head)+numberBytes*i:], name)
		}
		each(column, l.card)
	}
	if l.Columns == 1 {
		send(0, l.names, listed)
		return
	}
	l.deal(listed)
	for _, column := range l.busy {
		e := &l.byColumn[column]
		send(column, e.names, e.listed)
		e.names, e.listed = e.names[:0], 0
	}
}

// scan finds the steps of a row's terms, and makes its bitmap.
func (l *Lister) scan(row rows.Packed) {
	words := l.bitmapBytes(row.Terms()) / 8
	l.steps, l.bitmap = slices.Grow(l.steps[:0], row.Terms())[:row.Terms()], slices.Grow(l.bitmap[:0], words)[:words]
	clear(l.bitmap)
	order, counts, bitmap, all := l.Order, &l.counts, l.bitmap, l.steps
	for i := range all {
		term := row.Term(i)
		step := order.step(term)
		all[i] = step
		counts[step%steps]++
		bitmap[term>>6&uint64(len(bitmap)-1)] ^= 1 << (term & 63)
	}
}

// pickPrefix fills names with at least the first so many terms of the row, and returns how many of those are listed.
func (l *Lister) pickPrefix(row rows.Packed, listed, sought int) int {
	step, before := uint32(0), 0
	reach := func(terms int) uint32 { // It returns the first step that is not needed.
		for ; before < terms; step++ {
			before += int(l.counts[step])
		}
		return step
	}
	listedEnd := reach(listed)
	listed = before
	soughtEnd := reach(sought)

	// Each name is written to both parts, and kept in at most one, which needs no branch. So each part has a spare place.
	l.names = slices.Grow(l.names[:0], before+2)[:before+2]
	first, second, counts := l.names[:listed+1], l.names[listed+1:], &l.counts
	var inFirst, inSecond uint32
	for i, step := range l.steps {
		name := nameOf(row.Term(i))
		first[inFirst], second[inSecond], counts[step%steps] = name, name, 0
		isListed, isSought := (uint32(step)-listedEnd)>>31, (uint32(step)-soughtEnd)>>31
		inFirst, inSecond = inFirst+isListed, inSecond+isSought-isListed
	}
	l.names = append(first[:listed], second[:inSecond]...)
	return listed
}

// leastNames returns a row's heralds, in order. If it has too few, the last is repeated.
func leastNames(names []uint32) (least [heralds]uint32) {
	for i := range least {
		least[i] = math.MaxUint32
	}
	for _, name := range names {
		for i := range least {
			least[i], name = min(least[i], name), max(least[i], name)
		}
	}
	for i := len(names); i < heralds; i++ {
		least[i] = least[i-1]
	}
	return least
}

// deal sorts the names by their columns.
func (l *Lister) deal(listed int) {
	if l.busy = l.busy[:0]; l.byColumn == nil {
		l.byColumn = make([]columnEntries, l.Columns)
	}
	for i, name := range l.names {
		column := l.column(name)
		e := &l.byColumn[column]
		if e.names = append(e.names, name); len(e.names) == 1 {
			l.busy = append(l.busy, column)
		}
		if i < listed {
			e.listed++
		}
	}
}
