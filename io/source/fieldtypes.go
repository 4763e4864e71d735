package source

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/fields"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// chooseTypes gives the fields of Within and of MeritField the types that FieldTypes declares.
func (in *Input) chooseTypes(o Options) error {
	declared, err := fields.ParseTypes(o.FieldTypes)
	if err != nil {
		return fault.Usage(err)
	}
	var names []string
	for _, d := range declared {
		names = append(names, d.Field)
	}
	used := make([]bool, len(declared))
	typeOf := func(name string) fields.Type {
		found := input.FieldsNamed(names, name)
		if name == "" || found == nil {
			return fields.Untyped
		}
		used[found[0]] = true
		return declared[found[0]].Type
	}

	reading := &in.manifest.Options
	reading.MeritType = typeOf(o.MeritField)
	sides := in.sides()
	for collection, list := range []string{o.Within, cmp.Or(o.AgainstWithin, o.Within)} {
		if sides[collection].Collection != collection {
			continue // There is only one.
		}
		for _, name := range input.ListedNames(list, sides[collection].Dialect.Fields) {
			reading.Keys[collection] = append(reading.Keys[collection], input.TypedField{Name: name, Type: typeOf(name)})
		}
	}
	if err := shareTypes(reading.Keys[0], reading.Keys[1]); err != nil {
		return err
	}
	in.inheritKeyTypes()
	for i, d := range declared {
		if !used[i] {
			err = cmp.Or(err, in.checkUnused(d.Field))
		}
	}
	return err
}

// shareTypes gives both collections the type that was declared for either one's field of a key.
func shareTypes(left, right []input.TypedField) error {
	for i := range min(len(left), len(right)) {
		a, b := &left[i], &right[i]
		a.Type = cmp.Or(a.Type, b.Type.Base())
		b.Type = cmp.Or(b.Type, a.Type.Base())
		if a.Type.Base() != b.Type.Base() {
			return fault.Usage(fmt.Errorf("field_types makes %s a %s and %s a %s, which are compared with each other; "+
				"give them one type", words.Quote(a.Name), a.Type, words.Quote(b.Name), b.Type))
		}
	}
	return nil
}

// checkUnused refuses the type of a field that the files lack, and warns of one that nothing compares.
func (in *Input) checkUnused(name string) error {
	sides := in.sides()
	known := slices.Concat(sides[0].Dialect.Fields, sides[1].Dialect.Fields)
	switch {
	case !format.HasFields(sides[0].Format):
		return fault.Usage(fmt.Errorf("%s is read as %s, which has no fields for --field_types; "+
			"use a table, or drop that flag", sides[0].Name, sides[0].Format))
	case len(known) > 0 && input.FieldsNamed(known, name) == nil:
		slices.Sort(known)
		return fault.Usage(fmt.Errorf("there is no field %s; name one of %s in --field_types",
			words.Quote(name), words.List(slices.Compact(known))))
	}
	in.warnings = append(in.warnings, fmt.Sprintf(
		"--field_types had no effect on %s, since it is no field of --within or --keep", words.Quote(name)))
	return nil
}
