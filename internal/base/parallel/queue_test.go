package parallel

import (
	"slices"
	"testing"
)

func TestAQueueKeepsItsJobsWithinItsRoom(t *testing.T) {
	q := Queue[int64]{Room: 10}
	var delivered []int64
	deliver := func(size int64) error { delivered = append(delivered, size); return nil }
	for _, step := range []struct{ size, delivered int64 }{{4, 0}, {6, 0}, {3, 1}, {50, 3}, {1, 4}} {
		if err := q.AddSized(step.size, func() (int64, error) { return step.size, nil }, deliver); err != nil || len(delivered) != int(step.delivered) {
			t.Fatalf("after a job of %d, got %v and %v", step.size, delivered, err)
		}
	}
	if err := q.Drain(deliver); err != nil || !slices.Equal(delivered, []int64{4, 6, 3, 50, 1}) {
		t.Errorf("got %v and %v", delivered, err)
	}
}
