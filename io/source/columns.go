package source

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// firstFile returns the one that shows which fields a collection has: its first that is not empty, if it has such a file.
func (in *Input) firstFile(collection int) (first *input.File) {
	for _, f := range in.manifest.Files {
		if f.Collection == collection && (first == nil || first.Size == 0 && f.Size > 0) {
			first = f
		}
	}
	return first
}

// sides returns the first files of the left and the right rows, which are the same with one collection.
func (in *Input) sides() [2]*input.File {
	return [2]*input.File{in.firstFile(0), cmp.Or(in.firstFile(1), in.firstFile(0))}
}

// checkWithin checks that every row can have a key, and that those of both collections can be equal.
func (in *Input) checkWithin(o Options) error {
	if o.Within == "" {
		return nil
	}
	for _, f := range in.manifest.Files {
		if !format.HasFields(f.Format) {
			return fault.Usage(fmt.Errorf("%s is read as %s, which has no fields for --within; use a table, or drop that flag", f.Name, f.Format))
		}
	}
	sides := in.sides()
	if left, right := len(sides[0].Dialect.Within), len(sides[1].Dialect.Within); left != right && min(left, right) > 0 {
		return fault.Usage(fmt.Errorf("within names %s and against_within %d; name as many, in the same order", words.Count(left, "field"), right))
	}
	return nil
}

// A side is what the left or the right rows can show.
type side struct {
	collection int
	// fields names all that they have. IsText says of each shown one whether it is their whole text.
	fields []string
	shown  []input.Shown
	isText []bool
	empty  bool
}

func sideOf(f *input.File, o input.Options) side {
	s := side{collection: f.Collection, fields: f.Dialect.Fields, shown: f.ShownFields(o), empty: f.Size == 0}
	for _, shown := range s.shown {
		s.isText = append(s.isText, slices.Equal(f.Dialect.Texts, []int{shown.Field}) && len(f.Dialect.Filters) == 0)
	}
	return s
}

// chooseColumns settles which columns WithFields adds to the pairs: for each item of its list, those of the left row and then those of the right.
func (in *Input) chooseColumns() error {
	o := &in.manifest.Options
	if o.WithFields == "" {
		return nil
	}
	for i := 0; in.use != nil && i < len(in.use.Read); i++ {
		if err := checkSavedFields(o.WithFields, in.use.Read[i]); err != nil {
			return err
		}
	}
	sides := [2]side{sideOf(in.sides()[0], *o), sideOf(in.sides()[1], *o)}
	if in.manifest.AgainstIndex {
		sides[1] = in.savedSide(o.WithFields)
	} else if in.use.Reads() && sides[0].empty { // An empty day has the columns of the others.
		sides[0] = in.savedSide(o.WithFields)
		sides[0].collection = 0
		sides[1] = sides[0]
	}
	var known []string
	// No name is missing if the whole list is one name, or if an empty file might have had it.
	byItem, complete := map[int][]input.Column{}, false
	for n, own := range sides {
		o.Shown[own.collection], known, complete = nil, append(known, own.fields...), complete || own.empty
		for i, s := range own.shown {
			byItem[s.Item] = append(byItem[s.Item], input.Column{Right: n == 1, Index: i, Name: s.Name, IsText: own.isText[i]})
			o.Shown[own.collection], complete = append(o.Shown[own.collection], s.Name), complete || s.Name == o.WithFields
		}
	}
	if in.use.Reads() {
		in.findSavedFields(o.Shown[sides[1].collection])
	}
	for item, name := range input.SplitNames(o.WithFields) {
		o.Columns = append(o.Columns, byItem[item]...)
		same := func(field string) bool { return strings.EqualFold(strings.TrimSpace(field), strings.TrimSpace(name)) }
		if byItem[item] != nil || complete || slices.ContainsFunc(o.Columns, func(c input.Column) bool { return same(c.Name) }) || same(input.EveryField) && known != nil {
			continue
		}
		if known == nil {
			return fault.Usage(fmt.Errorf("%s is read as %s, which has no field %s to show; drop --with_fields", in.manifest.Files[0].Name, in.manifest.Files[0].Format, words.Quote(name)))
		}
		slices.Sort(known)
		return fault.Usage(fmt.Errorf("there is no field %s; set --with_fields to *, %s or some of %s", words.Quote(name), input.FileField, words.List(slices.Compact(known))))
	}
	return nil
}
