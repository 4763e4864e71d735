// Package records holds rows as they were read. Their content goes to the search in
// a [Batch], and their ids go straight to the sink as [Labels], so that the search
// knows a row only by its number.
//
// Rows are numbered from 0 in the order of their batches' Places: first the left
// collection and then, if there is one, the right. Of an index, only the rows that match are numbered.
package records

import (
	"cmp"
	"fmt"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/fields"
)

func init() { wire.Register(&Batch{}) }

// A Place puts a batch of rows in input order.
type Place struct {
	Collection int   // 0 for the left collection, 1 for the right
	File       int   // the file's number
	Split      int64 // where in the file the split starts
	Seq        int   // the batch's number in its split
	Portion    int   // the order of its portions, if it was cut again after it was read
}

// SavedFile is the File of rows from an index.
const SavedFile = -1

// Compare orders places.
func (p Place) Compare(q Place) int {
	return cmp.Or(cmp.Compare(p.Collection, q.Collection), cmp.Compare(p.File, q.File), cmp.Compare(p.Split, q.Split), cmp.Compare(p.Seq, q.Seq), cmp.Compare(p.Portion, q.Portion))
}

// Key returns the place as the key of a shuffle.
func (p Place) Key() string { return fmt.Sprint(p) }

// A Batch holds the content of consecutive rows: texts, sparse vectors or dense vectors.
type Batch struct {
	Place Place
	// Texts are in UTF-8.
	Texts packed.Strings
	// FieldSizes, if each text is several fields with spaces between, has the bytes of every field of every row.
	FieldSizes []uint32
	// Sparse vector i has the features Keys[lo:hi] for lo, hi = packed.Span(Ends, i), in any
	// order, with finite Weights. Repeated features add up.
	Ends    []int
	Keys    []uint64
	Weights []float64
	// Names, unless empty, names each of Keys for a report. Otherwise a key is its own name.
	Names packed.Strings
	// Values has the finite values of dense vectors, end to end. Each has Length of them.
	Values packed.Numbers
	Length int
	// Captions, unless empty, has the text beside each dense vector, for a report.
	Captions packed.Strings
	// IDs, unless empty, names each vector in errors. Rows that come in no order have no number that a user would know.
	IDs packed.Strings

	// Merits, unless empty, has each row's value of the field that decides which row of a group stays.
	Merits packed.Strings
	// MeritType is the type that was declared for that field. The Merits then have its spelling.
	MeritType fields.Type
	// Within, unless empty, has the values that a row must share with its matches, as packed.Values.
	Within packed.Strings
	// Emptied counts the texts of which the reader left nothing, since they were missing values or only markup.
	Emptied int
	// LabelBytes is the size of the rows' labels, for which the parts of a result must leave room.
	LabelBytes int64
}

// Numeric reports whether the rows are vectors.
func (r *Batch) Numeric() bool { return len(r.Ends) > 0 || r.Length > 0 }

// Len returns the number of rows.
func (r *Batch) Len() int { return r.Texts.Len() + len(r.Ends) + r.Values.Len()/max(1, r.Length) }

// AsSparse returns dense vectors as sparse ones, with what decides their matches. A value's place is its feature.
func (r *Batch) AsSparse() *Batch {
	sparse := &Batch{Place: r.Place, IDs: r.IDs, Within: r.Within, LabelBytes: r.LabelBytes}
	for i := range r.Values.Len() {
		sparse.Keys, sparse.Weights = append(sparse.Keys, uint64(i%r.Length)), append(sparse.Weights, r.Values.At(i))
		if (i+1)%r.Length == 0 {
			sparse.Ends = append(sparse.Ends, i+1)
		}
	}
	return sparse
}

// Fields returns how many make up each text.
func (r *Batch) Fields() int { return max(1, len(r.FieldSizes)/max(1, r.Texts.Len())) }

// Field returns one of those of text i.
func (r *Batch) Field(i, field int) []byte {
	text := r.Texts.At(i)
	if len(r.FieldSizes) == 0 {
		return text
	}
	sizes := r.FieldSizes[i*r.Fields():]
	for _, size := range sizes[:field] {
		text = text[size+1:]
	}
	return text[:sizes[field]]
}

// Portion returns the texts from lo up to hi, with what decides their matches. It copies none.
func (r *Batch) Portion(lo, hi int) *Batch {
	portion := &Batch{Place: r.Place, Texts: r.Texts.Slice(lo, hi)}
	if len(r.FieldSizes) > 0 {
		portion.FieldSizes = r.FieldSizes[lo*r.Fields() : hi*r.Fields()]
	}
	if r.Within.Len() > 0 {
		portion.Within = r.Within.Slice(lo, hi)
	}
	return portion
}

// Bytes returns the size of the texts, or of the vectors.
func (r *Batch) Bytes() int {
	return len(r.Texts.Data) + (8+8)*len(r.Keys) + r.Values.Bytes() + len(r.Captions.Data)
}

// AppendFeatures adds the features of another batch's vector i to the vector
// that is being built, which the next entry of Ends will close.
func (r *Batch) AppendFeatures(from *Batch, i int) {
	lo, hi := packed.Span(from.Ends, i)
	r.Keys, r.Weights = append(r.Keys, from.Keys[lo:hi]...), append(r.Weights, from.Weights[lo:hi]...)
	for k := lo; k < min(hi, from.Names.Len()); k++ {
		r.Names.Add(from.Names.At(k))
	}
}

// Code implements wire.Element.
func (r *Batch) Code(c *wire.Codec) {
	wire.Value(c, &r.Place)
	r.Texts.Code(c)
	wire.Slice(c, &r.Ends)
	wire.Slice(c, &r.Keys)
	wire.Slice(c, &r.Weights)
	r.Names.Code(c)
	r.Values.Code(c)
	wire.Value(c, &r.Length)
	r.Captions.Code(c)
	r.IDs.Code(c)
	r.Merits.Code(c)
	wire.String(c, (*string)(&r.MeritType))
	wire.Slice(c, &r.FieldSizes)
	r.Within.Code(c)
	wire.Value(c, &r.Emptied)
	wire.Value(c, &r.LabelBytes)
}

func (r *Batch) String() string { return fmt.Sprintf("%d records at %v", r.Len(), r.Place) }
