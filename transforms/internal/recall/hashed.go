package recall

import (
	"context"
	"slices"
	"sync"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
	"github.com/allpairs/allpairs/transforms/internal/shingles"
	"github.com/allpairs/allpairs/transforms/internal/vectorize"
)

// A hashedPortion has hashed rows. To number their terms would take many times as long as to join them.
type hashedPortion struct {
	settings *Settings
	set      *rows.Set
	query    shingles.Query
	order    shingles.Order
	cards    [][]byte
	// present is empty while the portion's own rows are read.
	present presence
	demand  demand
}

func openHashed(s *Settings, l loaded) (_ portion, err error) {
	k := s.Cells.Kernel
	p := &hashedPortion{settings: s, query: shingles.Query{Measure: k.Measure, Threshold: k.Threshold, Columns: 1}}
	if p.set, err = l.read(p); err != nil {
		return nil, err
	}
	terms := 0
	for _, row := range p.set.Hashed {
		terms += row.Terms()
	}
	p.present, p.demand = newPresence(terms), newDemand(p.set.Rows, k.Measure, k.Threshold)
	var marked sync.WaitGroup
	defer marked.Wait()
	marked.Go(func() {
		for _, row := range p.set.Hashed {
			for i := range row.Terms() {
				p.present.add(row.Term(i))
			}
		}
	})
	p.order = p.sampleOrder(terms)
	p.cards, err = p.list(context.Background(), p.set)
	return p, err
}

// sampleOrder puts the terms last that are common in some of the rows. It does no harm if others are common among the saved rows, since few of the portion's meet those.
func (p *hashedPortion) sampleOrder(terms int) shingles.Order {
	const sampledTerms, mostStep = 1 << 17, 32
	var have hashing.Table
	have.Reset(0)
	for i := 0; i < len(p.set.Hashed); i += min(mostStep, 1+terms/sampledTerms) {
		for k, row := 0, p.set.Hashed[i]; k < row.Terms(); k++ {
			have.Add(row.Term(k), 1)
		}
	}
	var common []uint64
	var frequencies []uint32
	for _, slot := range have.Slots {
		if slot.Value > 1 {
			common, frequencies = append(common, slot.Key), append(frequencies, slot.Value)
		}
	}
	return shingles.NewOrder(common, frequencies)
}

// list returns the cards of some rows, in batches. A row's address is its index.
func (p *hashedPortion) list(ctx context.Context, set *rows.Set) ([][]byte, error) {
	const taskRows = 256
	batches, listers := make([][]byte, (len(set.Hashed)+taskRows-1)/taskRows), make([]shingles.Lister, parallel.Threads())
	return batches, parallel.Ranges(ctx, len(listers), len(set.Hashed), taskRows, func(worker, lo, hi int) error {
		listers[worker].Query, listers[worker].Order = p.query, p.order
		var batch []byte
		for i := lo; i < hi; i++ {
			listers[worker].Each(set.Hashed[i], uint32(i), func(_ int, card []byte) { batch = append(batch, card...) })
		}
		batches[lo/taskRows] = batch
		return nil
	})
}

func (p *hashedPortion) newReader() reader {
	r, own := vectorize.NewRestorer(&p.settings.Vectors, p.query.Measure), p.present.bits == nil
	return func(data []byte, h index.Heading, first uint32, skip packed.Bitmap) (*rows.Set, error) {
		if err := r.Load(data, h); err != nil {
			return nil, err
		}
		set := &rows.Set{}
		for i := range r.Sheaf.Rows {
			row, number := r.Joined(i), first+uint32(i)
			size := float64(row.Terms())
			if size == 0 || skip != nil && skip.Has(number) || !own && !p.present.mayShare(row, p.demand.leastShared(size)) {
				continue
			}
			if !own || len(r.Sheaf.Keys) > 0 || !r.Sheaf.Hashed { // Its memory will be used again.
				row = slices.Clone(row)
			}
			set.Rows, set.Numbers, set.Hashed = append(set.Rows, kernels.Row{Rest: size}), append(set.Numbers, number), append(set.Hashed, row)
		}
		return set, nil
	}
}

// A hashedScorer is one thread's state in a join.
type hashedScorer struct {
	shingles.Scorer
	loaded     rows.Packed
	found      edges.List
	candidates int64
	_          [64]byte // keeps two threads' counters off one cache line
}

// score loads the larger row, since its candidates come together.
func (s *hashedScorer) score(left, right rows.Packed) (float64, bool) {
	if len(left) > len(right) {
		left, right = right, left
	}
	if s.candidates++; len(s.loaded) == 0 || &s.loaded[0] != &right[0] {
		s.loaded = right
		s.Load(right)
	}
	return s.Against(left)
}

func (p *hashedPortion) join(ctx context.Context, saved *rows.Set, _ *plan.Plan, tally *stats.Tally, keep func(edges.List) error) error {
	const batchEdges = 1 << 16
	cards, err := p.list(ctx, saved)
	if err != nil {
		return err
	}
	scorers := slices.Repeat([]hashedScorer{{Scorer: shingles.Scorer{Query: p.query}}}, parallel.Threads())
	err = parallel.Stream(ctx, func(ctx context.Context, send func(edges.List) error) error {
		_, err := p.query.Match(ctx, shingles.Column{Left: p.cards, Right: cards, Against: true}, func(float64) {}, func(worker int, left, right uint32) error {
			s := &scorers[worker]
			if score, match := s.score(p.set.Hashed[left], saved.Hashed[right]); match {
				s.found = append(s.found, kernels.Pair{Left: p.set.Numbers[left], Right: saved.Numbers[right], Score: score})
			}
			if len(s.found) < batchEdges {
				return nil
			}
			defer func() { s.found = nil }()
			return send(s.found)
		})
		return err
	}, keep)
	tally.Kernel = kernels.Stats{Kernel: shingles.Kernel}
	for i := 0; i < len(scorers) && err == nil; i++ {
		tally.Candidates, err = tally.Candidates+scorers[i].candidates, keep(scorers[i].found)
	}
	return err
}
