package source

import (
	"context"
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/fields"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// An index holds only hashes, so the input's values must be prepared as its own were: by the same
// rules, with the same missing values and types, and with or without markup.

// chooseKeyRules gives the input's keys the rules of the indexes that it is matched with. If there are none
// and a history's first day is run again, it takes those of the later days, so that these still go with it.
func (in *Input) chooseKeyRules(ctx context.Context, later []*input.File) {
	if in.use.Reads() {
		in.use.KeysAsWritten = in.use.Latest().KeysAsWritten()
	} else if len(later) > 0 {
		// A later file that cannot be opened is no part of this job, and is reported when it is read.
		next, err := index.Open(ctx, indexFile(later[0]))
		in.use.KeysAsWritten = err == nil && next.KeysAsWritten()
	}
	for _, other := range in.use.Read {
		if other.KeysAsWritten() != in.use.KeysAsWritten {
			in.warnings = append(in.warnings, fmt.Sprintf("%s and %s were saved by releases that differ in how they "+
				"compare numbers and dates for --within, so rows with such values may have missed each other; "+
				"save all the indexes again with this release", other.Name, in.use.Latest().Name))
			return
		}
	}
}

// inheritValueOptions fills in those that were left out with an index's.
func inheritValueOptions(o *Options, saved *index.Opened) {
	if len(o.Missing) == 0 {
		o.Missing = saved.Missing
	}
	o.StripMarkup = o.StripMarkup || saved.StripMarkup
	o.DecimalComma = o.DecimalComma || saved.DecimalComma
}

// inheritKeyTypes gives the fields of the input's key the types of an index's, unless they have others.
// A history also passes on the order of day and month, since its rows came from the same source.
func (in *Input) inheritKeyTypes() {
	if !in.use.Reads() {
		return
	}
	keys := in.manifest.Options.Keys[0]
	for i, key := range keys {
		saved := in.use.Latest().KeyType(i)
		if !in.use.History {
			saved = saved.Base()
		}
		if key.Type == fields.Untyped || key.Type == saved.Base() {
			keys[i].Type = saved
		}
	}
}

// keyTypes returns index.Source.KeyTypes.
func (in *Input) keyTypes() []fields.Type {
	var types []fields.Type
	for _, key := range in.manifest.Options.Keys[0] {
		types = append(types, key.Type)
	}
	if !slices.ContainsFunc(types, func(kind fields.Type) bool { return kind != fields.Untyped }) {
		return nil
	}
	return types
}

// checkValueOptions refuses those that an index was not saved with.
func (in *Input) checkValueOptions() error {
	saved := in.use.Latest()
	if in.use.Input.DecimalComma && !saved.DecimalComma {
		in.warnings = append(in.warnings, saved.Name+" was saved without --decimal_comma, so a value for --within such "+
			"as 36,5 met only 36.5 there; if its rows had decimal commas too, save it again with that flag")
	}
	difference := index.FlagDifference(saved.ValueFlags(saved.Within), in.use.Input.ValueFlags(saved.Within))
	if difference != "" {
		return fault.Usage(fmt.Errorf("%s was saved %s; leave that flag out, or save the index again",
			saved.Name, difference))
	}
	return nil
}
