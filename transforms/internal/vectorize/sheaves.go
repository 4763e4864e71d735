package vectorize

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

// An index has rows before they are weighed, in sheaves, since counts take far fewer bytes than weights.

// bind makes a sheaf of a batch that the bench has just weighed.
func (w *weigher) bind(b *bench, batch *waitingCounts, spool *spill.Spool) (*index.Frame, error) {
	sheaf := index.Sheaf{Rows: len(batch.ends), Keys: batch.keys}
	switch {
	case w.census.Hashed:
		sheaf.Hashed, sheaf.Hashes, sheaf.Ends = true, batch.hashed, batch.ends
	case w.census.Length > 0:
		sheaf.Rows, sheaf.Dense = batch.dense.Len()/w.census.Length, batch.dense
	case w.settings.Weighting == Binary && w.settings.Text.RareTerms() && len(batch.fieldEnds) == 0:
		b.listHashes(&sheaf, batch.hashes)
	default:
		b.listCounts(&sheaf, batch.hashes, w.settings.Weighting)
	}
	heading, payload := sheaf.Encode()
	return index.Frame{Heading: heading, Order: uint64(w.census.start(batch.place)), Piece: w.settings.piece(w.census.number(batch.place))}.Hold(spool, payload)
}

// piece returns that of a frame, by its number. The direct runner writes one piece at a time anyway.
func (s Settings) piece(frame int) int {
	const pieceFrames = 32
	if s.Budget.Direct {
		return 0
	}
	return frame / pieceFrames
}

// listHashes puts the bench's rows into a sheaf as hashed ones, without the terms that are dropped.
func (b *bench) listHashes(sheaf *index.Sheaf, hashes []uint64) {
	sheaf.Hashed, sheaf.Hashes = true, make([]byte, 0, rows.HashBytes*len(b.nonzeros))
	for i := range b.ends {
		lo, hi := packed.Span(b.ends, i)
		for _, nonzero := range b.nonzeros[lo:hi] {
			if b.terms[nonzero.Term].factor != 0 {
				sheaf.Hashes = binary.LittleEndian.AppendUint64(sheaf.Hashes, hashes[nonzero.Term])
			}
		}
		sheaf.Ends = append(sheaf.Ends, len(sheaf.Hashes))
	}
}

// listCounts does the same for counted rows. It uses up the bench's non-zeros.
func (b *bench) listCounts(sheaf *index.Sheaf, hashes []uint64, weighting string) {
	indexes := make([]uint32, len(hashes))
	for i, term := range b.terms {
		if indexes[i] = uint32(len(sheaf.Terms)); term.factor != 0 {
			if sheaf.Terms = append(sheaf.Terms, hashes[i]); weighting == TFIDF {
				sheaf.Frequencies = append(sheaf.Frequencies, term.frequency)
			}
		}
	}
	ends := b.ends
	if len(b.fieldEnds) > 0 {
		ends = b.fieldEnds
	}
	sheaf.Nonzeros = b.nonzeros[:0]
	for i := range ends {
		lo, hi := packed.Span(ends, i)
		for k, nonzero := range b.nonzeros[lo:hi] {
			if b.terms[nonzero.Term].factor == 0 {
				continue
			}
			if weighting == Binary {
				nonzero.Count = 1
			} else if len(b.values) > 0 {
				sheaf.Values = append(sheaf.Values, b.values[lo+k])
			}
			sheaf.Nonzeros = append(sheaf.Nonzeros, termCount{Term: indexes[nonzero.Term], Count: nonzero.Count})
		}
		sheaf.Ends = append(sheaf.Ends, len(sheaf.Nonzeros))
	}
}

// A Restorer gives the rows of sheaves their weights, by the formula of all other rows. It is not safe for concurrent use.
type Restorer struct {
	// Sheaf is the one that was loaded last.
	Sheaf index.Sheaf

	description *index.Description
	formula     *formula
	counts      counts
	terms       []localTerm
	weights     []float64
	hashes      []uint64
	joined      []byte
}

// NewRestorer returns one for the sheaves of an index, whose rows are to be scored by some measure.
func NewRestorer(d *index.Description, measure kernels.Measure) *Restorer {
	s := Settings{Weighting: d.Weighting, SublinearTF: d.SublinearTF, FieldWeights: d.FieldWeights, Measure: measure}
	return &Restorer{description: d, formula: newFormula(s, limits{counted: d.FrozenRows, most: math.Inf(1)})} // A sheaf lacks the terms that are dropped.
}

// Load decodes a frame.
func (r *Restorer) Load(data []byte, h index.Heading) error {
	s := &r.Sheaf
	if err := s.Decode(data, h, r.description); err != nil {
		return err
	}
	r.counts.ends, r.counts.nonzeros, r.counts.values = r.counts.ends[:0], s.Nonzeros, s.Values
	fields := max(1, len(r.description.FieldWeights))
	for i := fields - 1; i < len(s.Ends); i += fields {
		r.counts.ends = append(r.counts.ends, s.Ends[i])
	}
	if len(r.description.FieldWeights) > 0 {
		r.counts.fieldEnds = s.Ends
	}
	r.terms = slices.Grow(r.terms[:0], len(s.Terms))[:len(s.Terms)]
	for i := range r.terms {
		r.terms[i].factor = 1
	}
	for i, frequency := range s.Frequencies {
		r.terms[i] = r.formula.term(frequency, TFIDF)
	}
	return nil
}

// Counted returns the non-zeros of row i of a counted sheaf, and their weights. Those are valid until the next call.
// Unit says that they must still be scaled to a norm of 1.
func (r *Restorer) Counted(i int) (nonzeros []index.Nonzero, weights []float64, unit bool, err error) {
	var scale float64
	if r.weights, scale, err = r.formula.rowWeights(r.weights, &r.counts, i, r.terms, r.description.Weighting); scale == 0 {
		return nil, nil, false, err
	}
	lo, hi := packed.Span(r.counts.ends, i)
	return r.counts.nonzeros[lo:hi], r.weights, r.description.Weighting == TFIDF && len(r.counts.fieldEnds) == 0, nil
}

// Hashed returns row i of a hashed sheaf.
func (r *Restorer) Hashed(i int) rows.Packed {
	lo, hi := packed.Span(r.Sheaf.Ends, i)
	return r.Sheaf.Hashes[lo:hi]
}

// Joined returns row i of a sheaf with binary weights as a hashed row, with its key in its terms. It may be valid only until the next call.
func (r *Restorer) Joined(i int) rows.Packed {
	s := &r.Sheaf
	switch {
	case s.Hashed && len(s.Keys) == 0:
		return r.Hashed(i)
	case s.Hashed:
		r.hashes = r.Hashed(i).Hashes(r.hashes)
	default:
		lo, hi := packed.Span(s.Ends, i)
		r.hashes = r.hashes[:0]
		for _, nonzero := range s.Nonzeros[lo:hi] {
			r.hashes = append(r.hashes, s.Terms[nonzero.Term])
		}
	}
	if len(s.Keys) > 0 {
		setApart(r.hashes, s.Keys[i])
	}
	r.joined = rows.AppendHashed(r.joined[:0], r.hashes)
	return r.joined
}

// Dense returns row i of a dense sheaf. It stays valid when another is loaded.
func (r *Restorer) Dense(i int) (packed.Numbers, error) {
	values := r.Sheaf.Dense.Slice(i*r.description.Length, (i+1)*r.description.Length)
	return values, r.formula.rescaleDense(values)
}
