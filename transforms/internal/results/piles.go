package results

import (
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/stats"
)

// dealToPiles is for one worker that must go through all edges in some order. It lets deal
// spread each batch over so many piles that one of them fits in memory, and keeps the others on disk if need be.
func dealToPiles(l *edges.Layout, spool *spill.Spool, next func(**edges.Batch) bool, tally *stats.Tally,
	deal func(batch *edges.Batch, piles int, h *edges.Hand) error,
) ([][]*edges.Batch, error) {
	const pilesPerPart = 64 // The edges are seldom spread evenly.
	piles := make([][]*edges.Batch, min(volumeRanges, 1+pilesPerPart*(l.Parts()-1)))
	keep := func(batches []spill.Dealt[edges.List]) error {
		for _, b := range batches {
			tally.Held(stats.Pairs, b.Box)
			piles[b.Pile] = append(piles[b.Pile], b.Box)
		}
		return nil
	}
	dealer := spill.NewDealer[edges.List](spool)
	for found := new(*edges.Batch); next(found); {
		if err := dealer.Deal(func(h *edges.Hand) error { return deal(*found, len(piles), h) }, keep); err != nil {
			return nil, err
		}
	}
	return piles, dealer.Flush(keep)
}
