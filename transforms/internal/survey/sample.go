package survey

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// A sample is the drawn originals of both collections. It does not follow the budget, since a
// threshold that it chooses must not. So it may be too large to unpack, and is then joined by chunks.
type sample struct {
	Settings
	shape     plan.Shape
	weighting *rows.Weighting
	batches   [2][]*rows.Sample // by collection
	// steps thins each collection out to every so manyth row.
	steps [2]int
	// largest is that of rows.Sample, over all rows.
	largest float64
}

func readSample(settings Settings, shape plan.Shape, weighting *rows.Weighting, next func(**rows.Sample) bool) *sample {
	s := &sample{Settings: settings, shape: shape, weighting: weighting, steps: [2]int{1, 1}}
	for _, batch := range wire.All(next) {
		if s.largest = max(s.largest, batch.Largest); batch.Crate != nil {
			s.batches[batch.Collection] = append(s.batches[batch.Collection], batch)
		}
	}
	return s
}

// thin returns about so many rows of each collection.
func (s *sample) thin(size int) *sample {
	thin := *s
	for collection := range s.batches {
		if count := s.count(collection); count > 2*size {
			thin.steps[collection] = count / size
		}
	}
	return &thin
}

// count returns how many rows of a collection were drawn, before any thinning.
func (s *sample) count(collection int) (count int) {
	for _, batch := range s.batches[collection] {
		count += len(batch.Numbers)
	}
	return count
}

// sets unpacks the whole sample. With one collection, right is nil.
func (s *sample) sets() (left, right *rows.Set, err error) {
	if left, err = s.weighting.UnpackSample(s.batches[0], s.steps[0]); err == nil && s.Against {
		right, err = s.weighting.UnpackSample(s.batches[1], s.steps[1])
	}
	return left, right, err
}

// chunks cuts a collection into as few chunks as can be joined two at a time.
func (s *sample) chunks(collection int) [][]*rows.Sample {
	batches := s.batches[collection]
	var count, nonzeros int64
	for _, batch := range batches {
		count, nonzeros = count+int64(len(batch.Numbers)), nonzeros+batch.Nonzeros
	}
	bytes := rows.JoinBytes(count, nonzeros, int64(s.shape.Dims), s.shape.NonzeroBytes()) / int64(s.steps[collection])
	chunks := make([][]*rows.Sample, min(len(batches), s.Budget.Portions(2*bytes)))
	sizes := make([]int64, len(chunks))
	for _, batch := range batches {
		least := slices.Index(sizes, slices.Min(sizes))
		chunks[least], sizes[least] = append(chunks[least], batch), sizes[least]+batch.Nonzeros
	}
	return chunks
}

// eachChunk unpacks a collection's chunks in turn, from the given one on.
func (s *sample) eachChunk(collection, from int, each func(number int, set *rows.Set) error) error {
	for number, chunk := range s.chunks(collection) {
		if number < from {
			continue
		}
		set, err := s.weighting.UnpackSample(chunk, s.steps[collection])
		if err == nil {
			err = each(number, set)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// eachPair joins the sample, and calls each for every match, by its rows' numbers.
// It passes how many pairs of the whole data the match stands for: two rows without
// copies that each had a chance of 1/10 stand for 100. The total of those is an
// unbiased estimate of all pairs. Seen is the number of calls.
func (s *sample) eachPair(ctx context.Context, threshold float64, each func(p kernels.Pair, standsFor float64)) (total float64, seen int, err error) {
	report := func(p kernels.Pair, standsFor float64) {
		// Matches come in any order, and rounding would make their sum depend on that. Sixteenths add up exactly.
		standsFor = math.Round(standsFor*16) / 16
		total, seen = total+standsFor, seen+1
		each(p, standsFor)
	}
	opts := kernels.Options{Measure: s.Measure, Threshold: threshold, SIMD: s.SIMD, Ordered: true}
	join := func(left, right *rows.Set) error {
		other := cmp.Or(right, left)
		return joinSets(ctx, left, right, opts, func(pairs []kernels.Pair) error {
			for _, p := range pairs {
				standsFor := (float64(left.Sizes[p.Left]) / left.Chances[p.Left]) * (float64(other.Sizes[p.Right]) / other.Chances[p.Right])
				report(kernels.Pair{Left: left.Numbers[p.Left], Right: other.Numbers[p.Right], Score: p.Score}, standsFor)
			}
			return nil
		})
	}
	err = s.eachChunk(0, 0, func(number int, left *rows.Set) error {
		joinWith := func(_ int, right *rows.Set) error { return join(left, right) }
		if s.Against {
			return s.eachChunk(1, 0, joinWith)
		}
		for i := range left.Rows { // the pairs among an original and its copies
			square, size := left.Square(i), float64(left.Sizes[i])
			if score, match := s.Measure.Score(square, square, square, threshold); match && size > 1 {
				report(kernels.Pair{Left: left.Numbers[i], Right: left.Numbers[i], Score: score}, size*(size-1)/2/left.Chances[i])
			}
		}
		return cmp.Or(join(left, nil), s.eachChunk(0, number+1, joinWith))
	})
	return total, seen, err
}
