package input

import (
	"cmp"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/fields"
)

// Options says how to read. The zero value detects everything.
type Options struct {
	IDField, TextField, VectorField string
	// MeritField, unless empty, is read into the Merits of the left collection's records.
	MeritField          string
	MeritType           fields.Type
	Encoding, Delimiter string
	// HeaderRow is the header's line from 1, 0 to detect it, or NoHeader.
	HeaderRow    int
	Sheet        string
	DecimalComma bool
	// Within lists the fields in which a row must agree with its matches.
	Within string
	// Keys has those fields for each collection, once the first files have been inspected.
	Keys [2][]TypedField
	// KeysAsWritten leaves their values as the file spells or shows them, as an index of index.FirstRules has them.
	KeysAsWritten bool
	// Missing has the values that count as empty wherever they are compared.
	Missing []string
	// StripMarkup compares only the text of HTML.
	StripMarkup bool
	// These, unless empty, replace the above for the right collection.
	AgainstIDField, AgainstTextField, AgainstVectorField, AgainstSheet, AgainstWithin string
	// WithFields lists the fields that the pairs show. Once the first files have been inspected,
	// Shown has their names for each collection, and Columns their order in the pairs.
	WithFields string
	Shown      [2][]string
	Columns    []Column

	// HasHistory says that other files come before these, so that a number alone would not name a row.
	HasHistory bool
	// FormatGiven says that the user named the format.
	FormatGiven bool
	// Dense says that the rows are dense vectors of VectorLength values: those of VectorField, or else of the text field.
	Dense        bool
	VectorLength int
	// VectorFields has the names of each collection's fields, if a vector is several.
	VectorFields [2][]string
	// Glimpse, unless nil, takes the vectors in place of the records.
	Glimpse *Glimpse
	// SkipBad collects unreadable rows. Otherwise the first is an error.
	SkipBad bool
	// LabelBytes is how much of each text goes into the labels, for results to show.
	LabelBytes int
	// Names keeps the names of features and the captions of dense vectors, for a report.
	Names bool
	// SplitBytes is the size of a split; by default 64 MiB.
	SplitBytes int64
	// Budget is for a reader that must keep a whole file.
	Budget spill.Budget

	// Raw keeps each row's bytes, for a rewrite.
	Raw bool
	// FlagPrefix is how the flags that name this collection's fields start, after the hyphens. [Options.Of] sets it.
	FlagPrefix string
}

// Of returns the options for one file.
func (o Options) Of(f *File) Options {
	if f.Collection == 1 {
		o.IDField, o.TextField, o.Sheet = cmp.Or(o.AgainstIDField, o.IDField), cmp.Or(o.AgainstTextField, o.TextField), cmp.Or(o.AgainstSheet, o.Sheet)
		o.VectorField = cmp.Or(o.AgainstVectorField, o.VectorField)
		o.FlagPrefix, o.MeritField, o.Within = "against_", "", cmp.Or(o.AgainstWithin, o.Within)
	}
	return o
}

// KeyField returns field i of a collection's keys. It has no type while Keys is not set.
func (o *Options) KeyField(collection, i int) TypedField {
	if i < len(o.Keys[collection]) {
		return o.Keys[collection][i]
	}
	return TypedField{}
}

// WholeTexts is the LabelBytes that cuts no text short.
const WholeTexts = 1 << 30

// NoHeader is the HeaderRow of a table without one.
const NoHeader = -1
