package spill

import (
	"cmp"
	"slices"
	"unsafe"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

// BatchBytes is about the size of a large element. A runner spends more on one
// element than a kernel on a thousand pairs, so nothing travels alone.
const BatchBytes = 1 << 20

// A Dealer sorts items into numbered piles for a shuffle, and lets each pile grow into as fair a
// batch as the budget allows. It is safe for concurrent use: each thread deals with a [Hand] of its own.
type Dealer[T ~[]E, E any] struct {
	hands chan *Hand[T, E]
}

// A Dealt is a batch for a pile.
type Dealt[T any] struct {
	Pile int
	*Box[T]
}

// NewDealer returns a dealer whose hands together take a quarter of the step's memory.
func NewDealer[T ~[]E, E any](s *Spool) *Dealer[T, E] {
	const maxHandBytes = 64 << 20
	d := &Dealer[T, E]{make(chan *Hand[T, E], parallel.Threads())}
	for range cap(d.hands) {
		d.hands <- &Hand[T, E]{spool: s, room: min(maxHandBytes, max(BatchBytes, s.budget.Working()/int64(4*cap(d.hands))))}
	}
	return d
}

// Deal lends fill a hand, and then sends the batches that became ready.
func (d *Dealer[T, E]) Deal(fill func(*Hand[T, E]) error, send func([]Dealt[T]) error) error {
	ready, err := d.Fill(fill)
	if err != nil {
		return err
	}
	return send(ready)
}

// Fill is Deal for a thread that may not emit: it returns the batches.
func (d *Dealer[T, E]) Fill(fill func(*Hand[T, E]) error) ([]Dealt[T], error) {
	h := <-d.hands
	defer func() { h.ready, h.err = nil, nil; d.hands <- h }()
	err := fill(h)
	return h.ready, cmp.Or(err, h.err)
}

// Flush sends all that is left. No hand may be in use.
func (d *Dealer[T, E]) Flush(send func([]Dealt[T]) error) (err error) {
	for i := 0; i < cap(d.hands) && err == nil; i++ {
		err = d.Deal(func(h *Hand[T, E]) error {
			h.Close()
			h.piles, h.bytes = nil, 0
			return nil
		}, send)
	}
	return err
}

// A Hand is one thread's piles.
type Hand[T ~[]E, E any] struct {
	spool *Spool
	piles []T
	// bytes is what the piles take, used or not, and room what they may.
	bytes, room int64
	ready       []Dealt[T]
	err         error
}

// Add appends items to a pile. They stay together in one batch.
func (h *Hand[T, E]) Add(pile int, items ...E) {
	h.Reserve(pile, len(items))
	h.piles[pile] = append(h.piles[pile], items...)
}

// Close makes a batch of each pile as it is.
func (h *Hand[T, E]) Close() {
	for pile := range h.piles {
		h.box(pile)
	}
}

// Reserve keeps the next so many items of a pile together, even if they come in several calls.
func (h *Hand[T, E]) Reserve(pile, items int) {
	if pile >= len(h.piles) || cap(h.piles[pile])-len(h.piles[pile]) < items {
		h.makeRoom(pile, items)
	}
}

func (h *Hand[T, E]) makeRoom(pile, items int) {
	h.piles = append(h.piles, make([]T, max(0, pile+1-len(h.piles)))...)
	switch {
	case bytesOf[E](len(h.piles[pile])+items) > BatchBytes:
		h.box(pile)
	case h.bytes >= h.room:
		for other, p := range h.piles {
			h.box(other)
			if 2*len(p) < cap(p) { // Its room is better used by a pile that fills faster.
				h.resize(other, 0)
			}
		}
	}
	if p := h.piles[pile]; cap(p)-len(p) < items {
		h.resize(pile, max(len(p)+items, min(2*cap(p), BatchBytes/int(bytesOf[E](1)))))
	}
}

func (h *Hand[T, E]) resize(pile, items int) {
	h.bytes += bytesOf[E](items - cap(h.piles[pile]))
	h.piles[pile] = append(make(T, 0, items), h.piles[pile]...)
}

// box empties a pile into a batch.
func (h *Hand[T, E]) box(pile int) {
	p := h.piles[pile]
	h.piles[pile] = p[:0]
	if len(p) == 0 || h.err != nil {
		return
	}
	var b *Box[T]
	if b, h.err = hold(h.spool, &p, func() *T { return new(slices.Clone(p)) }); h.err == nil {
		h.ready = append(h.ready, Dealt[T]{pile, b})
	}
}

func bytesOf[E any](items int) int64 { return int64(items) * int64(unsafe.Sizeof(*new(E))) }
