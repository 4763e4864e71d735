package rows

import (
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.RegisterSide(&Sample{}) }

// A Sample is a batch of the originals that were drawn for the survey.
type Sample struct {
	Collection int
	// Crate is nil if there are none.
	Crate    *spill.Box[Crate]
	Nonzeros int64
	// For each row: its number, how many rows it stands for (itself and its copies), and how likely it was to be drawn.
	Numbers, Sizes []uint32
	Chances        []float64
	// Largest, under the measure dot, is the largest squared norm among some originals, drawn or not.
	Largest float64
}

// Code implements wire.Element.
func (s *Sample) Code(c *wire.Codec) {
	wire.Value(c, &s.Collection)
	wire.Optional(c, &s.Crate)
	wire.Value(c, &s.Nonzeros)
	wire.Slice(c, &s.Numbers, &s.Sizes)
	wire.Slice(c, &s.Chances)
	wire.Value(c, &s.Largest)
}

// Draw takes an original into the sample at the given rate, and reports whether it did. One with copies
// has that many more chances, so that a much repeated row, which may cause most pairs, is never missed.
// The draw depends only on the row's number, so reruns agree.
func (s *Sample) Draw(o Original, rate float64) bool {
	size := 1 + len(o.Copies)
	chance := min(1, rate*float64(size))
	luck := hashing.Fraction(^uint64(o.Number))
	if luck < chance {
		s.Numbers, s.Sizes, s.Chances = append(s.Numbers, o.Number), append(s.Sizes, uint32(size)), append(s.Chances, chance)
	}
	return luck < chance
}

// UnpackSample returns every so manyth row of some batches, by a hash of its number, with its size and its chance.
func (w *Weighting) UnpackSample(batches []*Sample, step int) (*Set, error) {
	all := &Set{}
	for _, s := range batches {
		numbers, packed, err := OpenCrate(s.Crate)
		if err != nil {
			return nil, err
		}
		kept := 0
		for i, number := range numbers {
			if hashing.Mix(uint64(number))%uint64(step) == 0 {
				if numbers[kept], packed[kept] = number, packed[i]; step > 1 && (w.Hashed || w.Dense) {
					packed[kept] = slices.Clone(packed[i]) // The crate would stay in memory for the sake of a few rows.
				}
				kept++
				all.Sizes, all.Chances = append(all.Sizes, s.Sizes[i]), append(all.Chances, s.Chances[i]/float64(step))
			}
		}
		set, err := w.UnpackRows(numbers[:kept], packed[:kept])
		if err != nil {
			return nil, err
		}
		all.Rows, all.Numbers, all.Keys = append(all.Rows, set.Rows...), append(all.Numbers, set.Numbers...), append(all.Keys, set.Keys...)
		all.Hashed, all.Dense = append(all.Hashed, set.Hashed...), append(all.Dense, set.Dense...)
	}
	return all, nil
}
