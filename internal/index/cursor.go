package index

import (
	"encoding/binary"
	"math"
	"slices"
)

// A cursor takes values off the start of some bytes. Once those have run out it is bad, and gives only zeros.
type cursor struct {
	data []byte
	bad  bool
}

// require makes the cursor bad unless ok is set.
func (c *cursor) require(ok bool) {
	if !ok {
		c.data, c.bad = nil, true
	}
}

func (c *cursor) uvarint() uint64 {
	value, n := binary.Uvarint(c.data)
	c.data = c.data[max(0, n):]
	c.require(n > 0)
	return value
}

// frequencies takes those of n terms, none above most, and returns them in the memory of room if that is enough.
func (c *cursor) frequencies(room []uint32, n, most int) []uint32 {
	room = slices.Grow(room[:0], n)[:n]
	data, greatest := c.data, uint64(0)
	for i := range room {
		value, size := binary.Uvarint(data)
		if size <= 0 {
			c.require(false)
			return room[:0]
		}
		room[i], greatest, data = uint32(value), max(greatest, value), data[size:]
	}
	c.data = data
	c.require(greatest <= uint64(min(most, math.MaxInt32)))
	return room
}

// appendFrequencies writes what [cursor.frequencies] reads.
func appendFrequencies(out []byte, frequencies []uint32) []byte {
	for _, frequency := range frequencies {
		out = binary.AppendUvarint(out, uint64(frequency))
	}
	return out
}

// count takes a number of things that follow, each of at least so many bytes.
func (c *cursor) count(bytesEach int) int {
	n := c.uvarint()
	if c.require(n <= uint64(len(c.data)/bytesEach)); c.bad {
		return 0
	}
	return int(n)
}

func (c *cursor) take(bytes int) (taken []byte) {
	if c.require(bytes <= len(c.data)); !c.bad {
		taken, c.data = c.data[:bytes:bytes], c.data[bytes:]
	}
	return taken
}

// fixed takes a number of up to eight bytes.
func (c *cursor) fixed(bytes int) uint64 {
	var all [8]byte
	copy(all[:], c.take(bytes))
	return binary.LittleEndian.Uint64(all[:])
}

// value takes what packed.AppendValue has added.
func (c *cursor) value() []byte { return c.take(c.count(1)) }

// numbers takes n of so many bytes each, and returns them in the memory of room if that is enough.
func numbers[T uint64 | float32 | float64](c *cursor, room []T, n, bytesEach int) []T {
	if c.require(n <= len(c.data)/bytesEach); c.bad {
		return room[:0]
	}
	room = slices.Grow(room[:0], n)[:n]
	_, err := binary.Decode(c.take(n*bytesEach), binary.LittleEndian, room)
	c.require(err == nil)
	return room
}

func appendNumbers[T uint64 | float32 | float64](out []byte, list []T) []byte {
	out, _ = binary.Append(out, binary.LittleEndian, list) // It fails only for other types.
	return out
}

// end reports whether all was well, and nothing is left over.
func (c *cursor) end() error {
	if c.bad || len(c.data) > 0 {
		return errDamaged
	}
	return nil
}
