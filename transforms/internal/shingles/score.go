package shingles

import (
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/rows"
)

// A Scorer scores rows against the one that it has loaded. It is not safe for concurrent use.
type Scorer struct {
	Query
	row    rows.Packed
	loaded hashing.Set
}

// Load replaces the row.
func (s *Scorer) Load(row rows.Packed) {
	s.row = row
	s.loaded.Reset(row.Hashes(s.loaded.Hashes))
}

// sharedStart returns how many terms two rows start with alike.
func sharedStart(a, b rows.Packed) int {
	type eight = [8 * rows.HashBytes]byte
	n, most := 0, min(len(a), len(b))
	for n+len(eight{}) <= most && *(*eight)(a[n:]) == *(*eight)(b[n:]) {
		n += len(eight{})
	}
	for n < most && a[n:].Term(0) == b[n:].Term(0) {
		n += rows.HashBytes
	}
	return n / rows.HashBytes
}

// Against returns a row's score, and whether it matches. If it does not, the score may be any.
//
// Near-copies share long stretches, and their terms are in the order of their texts. So after a
// shared term, the next ones are compared side by side, and only a difference needs a search.
func (s *Scorer) Against(row rows.Packed) (score float64, match bool) {
	size, loaded, missing := row.Terms(), s.loaded.Hashes, 0
	for i := 0; i < size; {
		at := s.loaded.Index(row.Term(i))
		if i++; at >= 0 {
			i += sharedStart(row[i*rows.HashBytes:], s.row[(at+1)*rows.HashBytes:])
			continue
		}
		const checkEvery = 32
		if missing++; missing%checkEvery == 0 && !s.matches(min(len(loaded), size-missing), size, len(loaded)) {
			return 0, false
		}
	}
	return s.Score(size-missing, size, len(loaded))
}
