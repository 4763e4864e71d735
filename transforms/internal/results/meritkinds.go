package results

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"

	"github.com/allpairs/allpairs/internal/base/words"
)

// meritKinds learns whether all merits are numbers, and whether their order as text may not be the one that the user means.
// Each string names the first row of its kind, or is empty.
type meritKinds struct {
	number, date string
	// unsortable is an amount or a date in another spelling, and other any further text.
	unsortable, other string
	// otherZone is a time whose offset is not the zone of the first date.
	otherZone string
	zone, key []byte
}

var (
	// sortableDate has the offset as its group.
	sortableDate = regexp.MustCompile(`\A\d{4}[-/]\d\d(?:[-/]\d\d(?:[T ]\d\d[\d:.]*)?)? ?(Z|UTC|[-+]\d\d:?\d\d|)\z`)
	unsortable   = regexp.MustCompile(`(?i)\A([-+$€£]?\p{Nd}|(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[.,]? .*\d{4})`)
)

func (k *meritKinds) note(row uint32, value []byte) {
	if len(value) == 0 {
		return
	}
	name := func(first *string) {
		if *first == "" {
			*first = fmt.Sprintf("row %d has %s", row+1, words.Quote(string(value)))
		}
	}
	var isNumber bool
	if k.key, isNumber = appendNumber(k.key[:0], value); isNumber {
		name(&k.number)
		return
	}
	switch date := sortableDate.FindSubmatch(value); {
	case date == nil && unsortable.Match(value):
		name(&k.unsortable)
	case date == nil:
		name(&k.other)
	case k.date == "":
		name(&k.date)
		k.zone = bytes.Clone(date[1])
	case !bytes.Equal(date[1], k.zone):
		name(&k.otherZone)
	}
}

func (k *meritKinds) allNumbers() bool { return k.date+k.unsortable+k.other == "" }

// warning is empty if there is nothing to say.
func (k *meritKinds) warning(keep Keep) string {
	switch {
	case k.allNumbers() && k.number == "":
		return fmt.Sprintf("no row has a value for --keep=%s, so the first of each group stayed; check the field", keep)
	case k.unsortable != "" || k.other != "" && k.number+k.date != "" || k.number != "" && k.date != "":
		return fmt.Sprintf("--keep=%s compared text, not numbers, since %s; write plain numbers, dates as 2024-12-31, and nothing for a missing value", keep, cmp.Or(k.unsortable, k.other, k.date))
	case k.otherZone != "":
		return fmt.Sprintf("--keep=%s compared text, not times, and %s, in another zone than the first; write all times in one zone", keep, k.otherZone)
	}
	return ""
}
