package kernels

import (
	"math"

	"github.com/allpairs/allpairs/internal/base/simd"
)

// A loadedList has the rows of one list that can still be in a pair. First come the targets that seek nothing, from
// the highest norm down, so that a seeker can stop where they become too low for it. The seekers follow.
type loadedList struct {
	members     []member
	firstSeeker int
	// ends has where the members of each level end, among those that seek nothing.
	ends     [normLevels]int
	panel    simd.Panel    // of all members
	needs    []float32     // of all members, as they were when the list was loaded
	sketches simd.Sketches // of the seekers
	unsorted []member
}

type member struct {
	row   uint32
	norm  float32
	need  float32 // infinite if it seeks nothing
	level uint32  // by which members are sorted
}

const normLevels = 32

func normLevel(norm float32) uint32 { return uint32(min(normLevels-1, norm*normLevels)) }

// targetLevel is that of a member that seeks nothing. A seeker's is above all those.
func targetLevel(norm float32) uint32 { return normLevels - 1 - normLevel(norm) }

// reach returns how many of the members that seek nothing a seeker must meet.
func (l *loadedList) reach(seeker int) int { return l.ends[2*normLevels-1-l.members[seeker].level] }

// choose fills in a list's members and their needs, and reports whether they can make a pair.
//
// A pair's product is at most that of its norms. So a seeker can gain only from targets
// whose norm is above its need over its own norm. Seekers are sorted by that too.
func (r *riser) choose(l *loadedList, dim int) bool {
	lefts, rights := r.lefts.list(dim), r.rights.list(dim)
	if len(rights) == 0 || r.self() && len(rights) == 1 {
		return false
	}
	all, lowest := l.unsorted[:0], noNeed
	for _, e := range lefts {
		m := member{row: e.row, norm: float32(e.norm) / normSteps, need: r.needOf(int(e.row))}
		if m.norm > m.need {
			m.level, lowest = normLevels+normLevel(m.need/m.norm), min(lowest, m.need/m.norm)
		} else if m.level, m.need = targetLevel(m.norm), noNeed; !r.self() {
			continue
		}
		all = append(all, m)
	}
	for i := 0; i < len(rights) && !r.self() && lowest < noNeed; i++ {
		norm := float32(rights[i].norm) / normSteps
		all = append(all, member{rights[i].row, norm, noNeed, targetLevel(norm)})
	}
	if l.unsorted = all; lowest == noNeed {
		return false
	}
	var starts [2*normLevels + 1]int
	for _, m := range all {
		if m.norm > lowest || m.need < noNeed {
			starts[m.level+1]++
		}
	}
	for i := range 2 * normLevels {
		starts[i+1] += starts[i]
	}
	copy(l.ends[:], starts[1:])
	count := starts[2*normLevels]
	l.members, l.firstSeeker, l.needs = resize(l.members, count), starts[normLevels], resize(l.needs, simd.Slabs(count)*simd.SlabRows)
	for _, m := range all {
		if at := starts[m.level]; m.norm > lowest || m.need < noNeed {
			l.members[at], l.needs[at], starts[m.level] = m, m.need, at+1
		}
	}
	return count > 1 && (r.self() || l.firstSeeker > 0)
}

// collectionOf returns that of a list's member.
func (r *riser) collectionOf(l *loadedList, at int) *collection {
	if at < l.firstSeeker {
		return r.right
	}
	return r.left
}

// load sketches the members from lo up to hi. It leaves out their rarer weights, which
// are the heavy ones. So the bound is tight, and few of the pairs that an earlier list has dealt with pass again.
func (r *riser) load(w *listWorker, l *loadedList, dim, lo, hi int) {
	const ahead = 16
	for at := lo; at < hi; at++ {
		if (at-lo)%ahead == 0 {
			for next := at; next < min(hi, at+ahead); next++ {
				c, row := r.collectionOf(l, next), l.members[next].row
				w.touch(&c.rows[row])
				w.touched += math.Float64bits(c.scales[row])
			}
		}
		c, row, sketch := r.collectionOf(l, at), l.members[at].row, w.sketch
		if at >= l.firstSeeker {
			sketch = l.sketches.Row(at - l.firstSeeker)
		}
		w.work.sketched += int64(addSquares(w.squares, r.bytesByDim[:dim+1], c.rows[row], c.scales[row]))
		scale := r.engine.Quantize(sketch, w.squares)
		if l.panel.Set(at, sketch, scale); at >= l.firstSeeker {
			l.sketches.Scales[at-l.firstSeeker] = scale
		}
	}
}
