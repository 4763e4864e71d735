package rows

import "github.com/allpairs/allpairs/internal/base/hashing"

// DrawSample draws originals at the given rate. One with copies has that many more
// chances, so that a much repeated row, which may cause most pairs, is never missed.
// The draw depends only on the row's number, so reruns agree.
func DrawSample(set *Set, rate float64) *Set {
	sample := &Set{Collection: set.Collection}
	for i := 0; i < len(set.Rows) && rate > 0; i++ {
		chance := min(1, rate*float64(set.Sizes[i]))
		luck := float64(hashing.Mix(^uint64(set.Numbers[i]))>>11) / (1 << 53) // evenly from 0 to 1
		if luck < chance {
			sample.Rows, sample.Numbers = append(sample.Rows, set.Rows[i]), append(sample.Numbers, set.Numbers[i])
			sample.Sizes, sample.Chances = append(sample.Sizes, set.Sizes[i]), append(sample.Chances, chance)
		}
	}
	return sample
}

// Thin returns about so many rows of a sample.
func (s *Set) Thin(size int) *Set {
	if s == nil || len(s.Rows) <= 2*size {
		return s
	}
	step, out := uint64(len(s.Rows)/size), &Set{}
	for i, number := range s.Numbers {
		if hashing.Mix(uint64(number))%step == 0 {
			out.Rows, out.Numbers = append(out.Rows, s.Rows[i]), append(out.Numbers, number)
			out.Sizes, out.Chances = append(out.Sizes, s.Sizes[i]), append(out.Chances, s.Chances[i]/float64(step))
		}
	}
	return out
}
