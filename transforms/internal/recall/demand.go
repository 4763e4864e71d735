package recall

import (
	"math"

	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

// A demand says how much of a saved row must be in a portion's terms, if it is to match.
type demand struct {
	measure kernels.Measure
	// floor is that of rows.Floor. The others are the least and the greatest squared norm in the portion.
	floor, leastSquare, mostSquare float64
}

func newDemand(portion []kernels.Row, measure kernels.Measure, threshold float64) demand {
	d := demand{measure: measure, floor: rows.Floor(measure, threshold), leastSquare: math.Inf(1)}
	for _, row := range portion {
		square := row.Square()
		d.leastSquare, d.mostSquare = min(d.leastSquare, square), max(d.mostSquare, square)
	}
	return d
}

// leastShared returns how much of its squared norm a row must have in the portion's dimensions in order to match.
func (d demand) leastShared(square float64) float64 {
	switch d.measure {
	case kernels.Dot:
		return d.floor / max(d.mostSquare, tinySquare) * d.floor * (1 - margin)
	case kernels.Containment:
		return d.floor * min(square, d.leastSquare) * (1 - margin)
	}
	return d.floor * d.floor * square * (1 - margin)
}

// sharesEnough reports whether a row has that much. Unit says that it is still to be scaled to a norm of 1.
func (d demand) sharesEnough(shared, square float64, unit bool) bool {
	if unit {
		shared, square = shared/square, 1
	}
	return shared >= d.leastShared(square) || d.tooSmall(square)
}

func (d demand) tooSmall(square float64) bool {
	return d.measure == kernels.Dot && min(square, d.leastSquare) < tinySquare
}
