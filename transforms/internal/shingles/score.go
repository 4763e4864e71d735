package shingles

import (
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/rows"
)

// A Scorer scores rows against the one that it has loaded. It is not safe for concurrent use.
type Scorer struct {
	Query
	loaded hashing.Set
}

// Load replaces the row.
func (s *Scorer) Load(row rows.Packed) { s.loaded.Reset(row.Hashes(s.loaded.Hashes)) }

// Against returns a row's score, and whether it matches. If it does not, the score may be any.
//
// Near-copies share long stretches, and their terms are in the order of their texts. So after a
// shared term, the next ones are compared side by side, and only a difference needs a search.
func (s *Scorer) Against(row rows.Packed) (score float64, match bool) {
	size, loaded, missing := row.Terms(), s.loaded.Hashes, 0
	for i := 0; i < size; {
		at := s.loaded.Index(row.Term(i))
		if i++; at >= 0 {
			for at++; i < size && at < len(loaded) && row.Term(i) == loaded[at]; at++ {
				i++
			}
			continue
		}
		const checkEvery = 32
		if missing++; missing%checkEvery == 0 && !s.matches(min(len(loaded), size-missing), size, len(loaded)) {
			return 0, false
		}
	}
	return s.Score(size-missing, size, len(loaded))
}
