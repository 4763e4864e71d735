package kernels

import (
	"math"
	"sync"
	"sync/atomic"
)

// best keeps the best k matches of every left row.
type best struct {
	k      int
	heaps  [][]Pair        // the worst match first
	floors []atomic.Uint64 // float64 bits; 0 until k matches of the row are known
	locks  [256]sync.Mutex // Rows share them, in turn.
}

func newBest(rows, k int) *best {
	return &best{k: k, heaps: make([][]Pair, rows), floors: make([]atomic.Uint64, rows)}
}

// Before reports whether p ranks before q among the matches of one left row: by
// score, rounded to 9 decimals, and then by the right row.
func (p Pair) Before(q Pair) bool {
	a, b := math.RoundToEven(p.Score*1e9), math.RoundToEven(q.Score*1e9)
	return a > b || a == b && p.Right < q.Right
}

// floor returns a score below which no match can enter the row's best.
func (b *best) floor(left int) float64 { return math.Float64frombits(b.floors[left].Load()) }

// raise notes that a row has k matches of at least some score. Only one thread may raise a row at a time.
func (b *best) raise(left int, kth float64) {
	// A slightly lower score can round to the same 9 decimals and win the tie.
	if floor := max(math.SmallestNonzeroFloat64, kth*(1-1e-12)-2*slack); floor > b.floor(left) {
		b.floors[left].Store(math.Float64bits(floor))
	}
}

// needOf returns a left row's need. With TopK it rises as the row's matches get better.
func (j *join) needOf(left int) float32 {
	if j.best == nil {
		return j.need(j.threshold)
	}
	return j.need(max(j.threshold, j.best.floor(left)))
}

// offer adds a match to its left row's best, in place of the worst one if there are k already.
func (b *best) offer(p Pair) {
	if p.Score < b.floor(int(p.Left)) {
		return
	}
	lock := &b.locks[int(p.Left)%len(b.locks)]
	lock.Lock()
	defer lock.Unlock()
	heap, at := b.heaps[p.Left], 0
	switch {
	case len(heap) < b.k:
		if heap == nil {
			heap = make([]Pair, 0, min(b.k, 16))
		}
		heap = append(heap, p)
		b.heaps[p.Left] = heap
		for at = len(heap) - 1; at > 0 && heap[(at-1)/2].Before(p); at = (at - 1) / 2 {
			heap[at] = heap[(at-1)/2]
		}
	case p.Before(heap[0]):
		for child := 1; child < len(heap); at, child = child, 2*child+1 {
			if child+1 < len(heap) && heap[child].Before(heap[child+1]) {
				child++
			}
			if !p.Before(heap[child]) {
				break
			}
			heap[at] = heap[child]
		}
	default:
		return
	}
	heap[at] = p
	if len(heap) == b.k {
		b.raise(int(p.Left), heap[0].Score)
	}
}

// send passes on all the matches that were kept, in batches.
func (b *best) send(send func([]Pair) error) error {
	var batch []Pair
	for i, heap := range b.heaps {
		batch, b.heaps[i] = append(batch, heap...), nil
		if len(batch) >= batchPairs || i == len(b.heaps)-1 && len(batch) > 0 {
			if err := send(batch); err != nil {
				return err
			}
			batch = nil
		}
	}
	return nil
}
