package rows

import (
	"cmp"
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/kernels"
)

func init() { wire.Register(&spill.Box[Pile]{}) }

// A Weighed is a row on its way to its block.
type Weighed struct {
	Row Packed
	// Hash is that of [Hash], with the bits of the row's key flipped.
	Hash   uint64
	Number uint32
}

// Hash is equal for identical rows. A row with a Rest has a term that no other
// has, so it is identical to none, and goes by its number.
func Hash(row kernels.Row, number uint32) uint64 {
	if row.Rest > 0 {
		return hashing.Mix(uint64(number))
	}
	dims := unsafe.Slice((*byte)(unsafe.Pointer(&row.Dims[0])), 4*len(row.Dims))
	weights := unsafe.Slice((*byte)(unsafe.Pointer(&row.Weights[0])), 8*len(row.Weights))
	return hashing.Mix(xxh3.Hash(dims)) ^ xxh3.Hash(weights)
}

// A Pile is some rows of one block, in any order. Each is its hash; its number, its size and how
// many copies of it are known so far, as uvarints; the numbers of those, in four bytes each; and the [Packed].
type Pile []byte

// Code implements wire.Element.
func (p *Pile) Code(c *wire.Codec) { wire.Slice(c, (*[]byte)(p)) }

// Deal splits a batch of rows among blocks by their hashes. That is as even as the
// paper's cyclic deal, and brings identical rows together. A block's pile is its [BlockKey].
func (w *Weighting) Deal(h *spill.Hand[Pile, byte], collection, blocks int, batch []Weighed) {
	var copies []copyOf
	if blocks > 1 { // The copies within the batch are set aside at once. Otherwise a much repeated row would flood its block.
		d := w.newSorter(len(batch))
		for _, r := range batch {
			d.add(r, false)
		}
		batch, copies = d.originals, d.copies
		slices.SortFunc(copies, func(a, b copyOf) int { return cmp.Compare(a.original, b.original) })
	}
	var item []byte
	dealt := 0
	for i, r := range batch {
		n := 0
		for n < len(copies) && int(copies[n].original) == i {
			n++
		}
		item = binary.LittleEndian.AppendUint64(item[:0], r.Hash)
		item = binary.AppendUvarint(binary.AppendUvarint(binary.AppendUvarint(item, uint64(r.Number)), uint64(len(r.Row))), uint64(n))
		for _, c := range copies[:n] {
			item = binary.LittleEndian.AppendUint32(item, c.row)
		}
		pile := BlockKey(collection, int(r.Hash>>32*uint64(blocks)>>32)) // The upper half of the hash, as a fraction, times the blocks.
		h.Reserve(pile, len(item)+len(r.Row))
		h.Add(pile, item...)
		h.Add(pile, r.Row...)
		copies, dealt = copies[n:], dealt+len(r.Row)
	}
	// Batches come in any order. A pile with the rows of only one is used up at one go when its block is put in order.
	if dealt/blocks >= spill.BatchBytes/8 {
		h.Close()
	}
}

// each passes on the rows, each with the numbers of its copies.
func (p Pile) each(row func(r Weighed, copies []byte)) {
	for len(p) > 0 {
		hash := binary.LittleEndian.Uint64(p)
		number, a := binary.Uvarint(p[8:])
		size, b := binary.Uvarint(p[8+a:])
		copies, c := binary.Uvarint(p[8+a+b:])
		p = p[8+a+b+c:]
		row(Weighed{Packed(p[4*copies:][:size]), hash, uint32(number)}, p[:4*copies])
		p = p[4*copies+size:]
	}
}
