package mesh

// A Key names the cell that joins two blocks within one column. Within one
// collection, the left block is never the later one.
type Key struct{ Left, Right, Column int }

// Pack returns the key as the number that Beam groups by. Each of its three parts fits in 16 bits.
func (k Key) Pack() int64 { return int64(k.Left)<<32 | int64(k.Right)<<16 | int64(k.Column) }

func unpackKey(key int64) Key { return Key{int(key >> 32), int(key >> 16 & 0xffff), int(key & 0xffff)} }
