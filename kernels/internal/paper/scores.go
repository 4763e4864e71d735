package paper

// A posting is one weight in an inverted list.
type posting struct {
	vector uint32
	weight float64
}

// scores accumulates one query's dot products.
type scores interface {
	// add adds weight times each posting. Unless admit is set, it may skip
	// vectors that have no score yet.
	add(list []posting, weight float64, admit bool)
	// drain reports each non-zero score that is above floor, and clears them all.
	drain(floor float64, each func(vector uint32, score float64))
}

type hashTable map[uint32]float64

func newHashTable(n int) scores { return make(hashTable, n/4) }

func (h hashTable) add(list []posting, weight float64, admit bool) {
	for _, p := range list {
		if admit || h[p.vector] != 0 {
			h[p.vector] += weight * p.weight
		}
	}
}

func (h hashTable) drain(floor float64, each func(uint32, float64)) {
	for vector, score := range h {
		if score > floor {
			each(vector, score)
		}
	}
	clear(h)
}

type array []float64

func newArray(n int) scores { return make(array, n) }

func (a array) add(list []posting, weight float64, _ bool) {
	for _, p := range list {
		a[p.vector] += weight * p.weight
	}
}

func (a array) drain(floor float64, each func(uint32, float64)) {
	for vector, score := range a {
		if score > floor {
			each(uint32(vector), score)
		}
	}
	clear(a)
}

// A trackedArray remembers which scores it has to read and clear.
type trackedArray struct {
	sums    []float64
	touched []uint32
}

func newTrackedArray(n int) scores { return &trackedArray{sums: make([]float64, n)} }

func (t *trackedArray) add(list []posting, weight float64, _ bool) {
	for _, p := range list {
		if t.sums[p.vector] == 0 {
			t.touched = append(t.touched, p.vector)
		}
		t.sums[p.vector] += weight * p.weight
	}
}

func (t *trackedArray) drain(floor float64, each func(uint32, float64)) {
	for _, vector := range t.touched {
		if t.sums[vector] > floor {
			each(vector, t.sums[vector])
		}
		t.sums[vector] = 0
	}
	t.touched = t.touched[:0]
}
