package sink

import (
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// firstExtra is the index of the first field of a pair after its ids and its score.
const firstExtra = 3

// pairColumns says what a pair shows.
type pairColumns struct {
	fields []field
	// extras has those from firstExtra on. Their Index counts the text too, if that is shown.
	extras []input.Column
	listed bool // a label's text is a list of values
}

// wanted returns what the pairs need of the labels.
func (o Options) wanted() labels.Wanted {
	w := labels.Wanted{Fields: o.WithFields, AllLeft: o.Unmatched, Numbers: format.ByExtension(o.Pairs) == "mtx"}
	if o.WithText {
		w.TextBytes = input.WholeTexts
	}
	return w
}

func (o Options) pairColumns(m *input.Manifest) pairColumns {
	c, rightKind, score := pairColumns{listed: o.WithFields}, textKind, scoreKind
	if o.Unmatched {
		rightKind, score = optionalTextKind, optionalScoreKind
	}
	c.fields = []field{{"left", textKind}, {"right", rightKind}, {"score", score}}
	add := func(extra input.Column) {
		f := field{"left_" + extra.Name, textKind}
		if extra.Right {
			f = field{"right_" + extra.Name, rightKind}
		}
		for slices.ContainsFunc(c.fields, func(other field) bool { return other.name == f.name }) {
			if extra.IsText {
				return // WithText shows it already.
			}
			f.name += "_2"
		}
		c.fields, c.extras = append(c.fields, f), append(c.extras, extra)
	}
	texts := 0
	if o.WithText {
		add(input.Column{Name: "text"})
		add(input.Column{Name: "text", Right: true})
		texts = 1
	}
	for i := 0; o.WithFields && i < len(m.Options.Columns); i++ {
		extra := m.Options.Columns[i]
		extra.Index += texts
		add(extra)
	}
	return c
}

// An extraReader gives the values of a pair's extra fields. It is not safe for concurrent use.
type extraReader struct {
	pairColumns
	labels *labels.Directory
	// By side: the current row's values.
	values  [2][][]byte
	scratch [2][]byte
}

func (r *extraReader) load(side int, row uint32) {
	if len(r.extras) == 0 {
		return
	}
	text := r.labels.Text(row, &r.scratch[side])
	if r.values[side] = append(r.values[side][:0], text); r.listed {
		r.values[side] = packed.Values(r.values[side][:0], text)
	}
}

// value returns that of extra field i. Without a match, the right row's are missing.
func (r *extraReader) value(i int, matched bool) value {
	switch extra := r.extras[i]; {
	case !extra.Right:
		return value{text: r.values[0][extra.Index]}
	case matched:
		return value{text: r.values[1][extra.Index]}
	}
	return value{missing: true}
}
