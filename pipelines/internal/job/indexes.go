package job

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/index"
)

// checkIndexes refuses a flag that was set to nothing, though an index needs it. The search cannot tell that from one that was left out.
// It returns a line for the summary, which spells out how the index has the vectors made.
func (o *Options) checkIndexes(use *index.Use) (line string, err error) {
	if !use.Reads() {
		return "", nil
	}
	p, saved := o.params, use.Latest()
	unset := map[string]bool{
		"fold": !p.Fold && saved.Fold, "strip_accents": !p.StripAccents && saved.StripAccents, "sublinear_tf": !p.SublinearTF && saved.SublinearTF,
		"min_df": p.MinDF == 0 && saved.MinDF > 1, "stop_words": len(p.StopWords) == 0 && len(saved.StopWords) > 0,
		"strip_markup":  !o.source.StripMarkup && saved.StripMarkup,
		"decimal_comma": !o.source.DecimalComma && saved.DecimalComma,
	}
	for _, flag := range slices.Sorted(maps.Keys(unset)) {
		if value, given := o.given[flag]; given && unset[flag] {
			return "", fault.Usage(fmt.Errorf("%s was saved with another --%s than %s; leave that flag out, or save the index again", saved.Name, flag, value))
		}
	}
	flags := slices.Concat(saved.Flags(), saved.ValueFlags(saved.Within))
	flags = append(flags, "--measure="+cmp.Or(string(p.Measure), saved.Measure))
	return "as the index: " + strings.Join(strings.Fields(strings.Join(flags, " ")), " ") + "\n", nil
}
