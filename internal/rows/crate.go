package rows

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/kernels"
)

// A Crate is a batch of packed rows, in order of their numbers. Its bytes are the same on every
// machine, in memory, in a shuffle and on disk. Numbers are little-endian:
//
//	magic     "APR", and the version: 1
//	each row  its number less the one before and its size in bytes, as uvarints; then the [Packed]
//	checksum  uint32: the CRC-32C of all that precedes it
type Crate []byte

const crateMagic, checksumBytes = "APR\x01", 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// ErrDamaged says that a crate is not as it was written.
var ErrDamaged = errors.New("some rows were damaged on a disk or on their way between workers; run the job again")

// Code implements wire.Element.
func (c *Crate) Code(codec *wire.Codec) { wire.Slice(codec, (*[]byte)(c)) }

// A Packer gathers the rows of a crate. The zero Packer is empty.
type Packer struct {
	numbers []uint32
	rows    []Packed
	bytes   int
}

// Add appends a row, which must not change until Close. Its number must not be below the last one's.
func (p *Packer) Add(number uint32, row Packed) {
	gap := number
	if len(p.numbers) > 0 {
		gap -= p.numbers[len(p.numbers)-1]
	}
	p.numbers, p.rows = append(p.numbers, number), append(p.rows, row)
	p.bytes += uvarintBytes(uint64(gap)) + uvarintBytes(uint64(len(row))) + len(row)
}

func uvarintBytes(n uint64) int { return (bits.Len64(n|1) + 6) / 7 }

// Bytes returns the size of the rows so far.
func (p *Packer) Bytes() int { return p.bytes }

// Close returns the crate, which must have a row, and starts the next.
func (p *Packer) Close() Crate {
	crate, last := append(make(Crate, 0, len(crateMagic)+p.bytes+checksumBytes), crateMagic...), uint32(0)
	for i, row := range p.rows {
		crate = binary.AppendUvarint(binary.AppendUvarint(crate, uint64(p.numbers[i]-last)), uint64(len(row)))
		crate, last = append(crate, row...), p.numbers[i]
	}
	*p = Packer{}
	return binary.LittleEndian.AppendUint32(crate, crc32.Checksum(crate, castagnoli))
}

// Rows checks the crate, and returns its rows and their numbers.
func (c Crate) Rows() (numbers []uint32, packed []Packed, err error) {
	end := len(c) - checksumBytes
	if end < len(crateMagic) || string(c[:len(crateMagic)]) != crateMagic || crc32.Checksum(c[:end], castagnoli) != binary.LittleEndian.Uint32(c[end:]) {
		return nil, nil, ErrDamaged
	}
	number := uint32(0)
	for rest := c[len(crateMagic):end]; len(rest) > 0; {
		gap, a := binary.Uvarint(rest)
		size, b := binary.Uvarint(rest[max(0, a):])
		if a <= 0 || b <= 0 || size > uint64(len(rest)-a-b) {
			return nil, nil, ErrDamaged
		}
		if numbers == nil {
			expected := len(rest) / max(16, int(size)) * 5 / 4
			numbers, packed = make([]uint32, 0, expected), make([]Packed, 0, expected)
		}
		number += uint32(gap)
		numbers, packed, rest = append(numbers, number), append(packed, Packed(rest[a+b:][:size])), rest[a+b+int(size):]
	}
	return numbers, packed, nil
}

// OpenCrate returns the rows of a crate in a box, and their numbers.
func OpenCrate(box *spill.Box[Crate]) (numbers []uint32, packed []Packed, err error) {
	crate, err := box.Open()
	if err != nil {
		return nil, nil, err
	}
	return crate.Rows()
}

// UnpackRows returns some rows as a set.
func (w *Weighting) UnpackRows(numbers []uint32, packed []Packed) (*Set, error) {
	if w.Dense {
		return w.unpackDense(numbers, packed)
	}
	if w.Hashed {
		set := &Set{Numbers: numbers, Rows: make([]kernels.Row, len(packed)), Hashed: packed}
		for i, p := range packed {
			set.Rows[i].Rest = float64(p.Terms())
		}
		return set, nil
	}
	total := 0
	for _, p := range packed {
		total += p.Nonzeros()
	}
	set, free := &Set{Numbers: numbers, Rows: make([]kernels.Row, len(packed))}, kernels.Row{Dims: make([]uint32, total), Weights: make([]float64, total)}
	for i, p := range packed {
		row, ok := w.Unpack(p, free)
		if !ok {
			return nil, ErrDamaged
		}
		set.Rows[i], free = row, kernels.Row{Dims: free.Dims[len(row.Dims):], Weights: free.Weights[len(row.Dims):]}
		if key := p.Key(); key != 0 {
			set.Keys = append(set.Keys, key)
		}
	}
	return set, nil
}

// UnpackAll returns the rows of some crates, whose ranges of numbers do not overlap. It uses all cores.
func (w *Weighting) UnpackAll(ctx context.Context, crates []*spill.Box[Crate]) (*Set, error) {
	sets := make([]*Set, len(crates))
	err := parallel.For(ctx, parallel.Threads(), len(crates), func(_, i int) error {
		numbers, packed, err := OpenCrate(crates[i])
		if err == nil {
			sets[i], err = w.UnpackRows(numbers, packed)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return Concat(sets), nil
}

func init() { wire.Register(&Stack{}) }

// A Stack is some consecutive originals of one block.
type Stack struct {
	Collection, Block int
	Crates            []*spill.Box[Crate]
	// Starts has the index, within the block, of each crate's first row.
	Starts []uint32
}

// Code implements wire.Element.
func (s *Stack) Code(c *wire.Codec) {
	wire.Value(c, &s.Collection, &s.Block)
	wire.Each(c, &s.Crates)
	wire.Slice(c, &s.Starts)
}

func (s *Stack) String() string { return fmt.Sprintf("%d crates of block %d", len(s.Crates), s.Block) }

// BlockKey returns the key by which a shuffle brings a block together.
func BlockKey(collection, block int) int { return 2*block + collection }

// BlockOf undoes [BlockKey].
func BlockOf(key int) (collection, block int) { return key % 2, key / 2 }
