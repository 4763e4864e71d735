package rows

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/kernels"
)

func exampleCrate() Crate {
	var p Packer
	p.Add(7, (&Source{Row: kernels.Row{Dims: []uint32{5, 300}, Weights: []float64{2, 1}}, Counts: []uint8{2, 1}, Scale: 1}).Pack(nil))
	p.Add(207, (&Source{Row: kernels.Row{Dims: []uint32{1}, Weights: []float64{-2}, Rest: 0.5}, Counts: []uint8{0}, IDF: true, Scale: 2, Key: 0x0102}).Pack(nil))
	return p.Close()
}

func unpack(w *Weighting, c Crate) (*Set, error) {
	return w.UnpackAll(context.Background(), []*spill.Box[Crate]{spill.Keep(&c)})
}

func TestTheBytesOfACrate(t *testing.T) {
	want := []byte("APR\x01" +
		"\x07\x0e" + "\x10" + "\x08\x05" + "\x05\x27\x01" + "\x00\x00\x00\x00\x00\x00\xf0\x3f" +
		"\xc8\x01\x23" + "\x0f" + "\x02\x01\x00\x00\x00\x00\x00\x00" + "\x00" + "\x01\x00\x00\x00\x00\x00\x00\x00\xc0" + "\x00\x00\x00\x00\x00\x00\xe0\x3f" + "\x00\x00\x00\x00\x00\x00\x00\x40")
	want = binary.LittleEndian.AppendUint32(want, crc32.Checksum(want, crc32.MakeTable(crc32.Castagnoli)))
	if got := exampleCrate(); !bytes.Equal(got, want) {
		t.Errorf("got  %x\nwant %x", got, want)
	}
}

func TestRowsComeBackBitForBit(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		dims, sublinear := plain.Pick(rng, 3, 1000, 1<<16, 1<<16+1, 1<<21, math.MaxInt32), rng.IntN(2) == 0
		ends, idfs := []uint32{uint32(dims)}, []float64{1 + rng.Float64()}
		for range rng.IntN(50) {
			ends, idfs = append(ends, 1+uint32(math.Pow(float64(dims-1), rng.Float64()))), append(idfs, 1+rng.Float64())
		}
		slices.Sort(ends)
		var packer Packer
		want := &Set{}
		for i := range uint32(1 + rng.IntN(20)) {
			s := Source{IDF: rng.IntN(2) == 0, Scale: rng.Float64(), Row: kernels.Row{Rest: plain.Pick(rng, 0, rng.Float64())}}
			for range 1 + rng.IntN(40) {
				s.Dims = append(s.Dims, uint32(math.Pow(float64(dims), rng.Float64())+0.5)-1)
			}
			s.Dims = slices.Compact(slices.Sorted(slices.Values(s.Dims)))
			for _, dim := range s.Dims {
				count := plain.Pick(rng, 0, 1, 1, 2, MaxCount)
				weight := float64(count)
				if s.IDF && sublinear {
					weight = 1 + math.Log(weight)
				}
				if s.IDF {
					weight = weight * idfs[slices.IndexFunc(ends, func(end uint32) bool { return dim < end })] * s.Scale
				}
				if count == 0 {
					weight = rng.NormFloat64()
				}
				s.Counts, s.Weights = append(s.Counts, uint8(count)), append(s.Weights, weight)
			}
			packer.Add(i*i*i*i*i*i*i, s.Pack(nil))
			want.Rows, want.Numbers = append(want.Rows, s.Row), append(want.Numbers, i*i*i*i*i*i*i)
		}
		if got, err := unpack(NewWeighting(ends, idfs, sublinear), packer.Close()); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: got %#v, %v", seed, got, err)
		}
	}
}

func TestAnyFlippedBitOrCutIsNoticed(t *testing.T) {
	crate, w := exampleCrate(), NewWeighting([]uint32{400}, []float64{1}, false)
	for bit := range 8 * len(crate) {
		flipped := slices.Clone(crate)
		flipped[bit/8] ^= 1 << (bit % 8)
		for _, damaged := range []Crate{flipped, crate[:bit/8]} {
			if _, err := unpack(w, damaged); !errors.Is(err, ErrDamaged) {
				t.Fatalf("%x: got %v", damaged, err)
			}
		}
	}
}

// FuzzCrate gives any bytes the right checksum.
func FuzzCrate(f *testing.F) {
	crate, w := exampleCrate(), NewWeighting([]uint32{400, 1 << 20}, []float64{1, 2}, false)
	f.Add([]byte(crate[:len(crate)-checksumBytes]))
	f.Fuzz(func(t *testing.T, data []byte) {
		set, err := unpack(w, binary.LittleEndian.AppendUint32(slices.Clip(data), crc32.Checksum(data, castagnoli)))
		if err == nil && len(set.Rows) > len(data) {
			t.Errorf("%d rows in %d bytes", len(set.Rows), len(data))
		}
	})
}
