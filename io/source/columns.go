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

// chooseColumns settles which columns WithFields adds to the pairs: for each item of its list, those of the left row and then those of the right.
func (in *Input) chooseColumns() error {
	o := &in.manifest.Options
	if o.WithFields == "" {
		return nil
	}
	var known []string
	// No name is missing if the whole list is one name, or if an empty file might have had it.
	byItem, complete := map[int][]input.Column{}, false
	for side, f := range in.sides() {
		o.Shown[f.Collection], known, complete = nil, append(known, f.Dialect.Fields...), complete || f.Size == 0
		for i, s := range f.ShownFields(*o) {
			isText := slices.Equal(f.Dialect.Texts, []int{s.Field}) && len(f.Dialect.Filters) == 0
			byItem[s.Item] = append(byItem[s.Item], input.Column{Right: side == 1, Index: i, Name: s.Name, IsText: isText})
			o.Shown[f.Collection], complete = append(o.Shown[f.Collection], s.Name), complete || s.Name == o.WithFields
		}
	}
	for item, name := range strings.Split(o.WithFields, ",") {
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
