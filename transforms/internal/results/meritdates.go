package results

import (
	"fmt"
	"regexp"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/fields"
)

// A dateSurvey learns whether all merits are dates, and whether they have the day or the month first.
type dateSurvey struct {
	date, notDate                   example
	dayFirst, monthFirst, ambiguous example
	zoned, unzoned                  example
	// These have years of two digits, which were taken to be before 2000, and from then on.
	lastCentury, thisCentury example
	// These have a short year. Only the first could also start with its year.
	yearFirst, yearLast example
}

// version matches the likes of 1.2.10 and 10.15.17. Those who write dates with dots and short years write
// 01.02.10, and put the month in the middle.
var version = regexp.MustCompile(`\A(\d\.\d+|\d+\.(\d|1[3-9]|[2-9]\d))\.\d\d?\z`)

func (s *dateSurvey) note(row uint32, value []byte) {
	settled := s.notDate != "" && s.date != ""
	if settled || len(value) == 0 || fields.IsPlaceholderInAnyCase(string(value)) {
		return
	}
	date, ok := fields.ParseDate(string(value))
	if !ok || date.ShortYear && version.Match(value) {
		s.notDate.note(row, value)
		return
	}
	s.date.note(row, value)
	switch {
	case date.Ambiguous():
		s.ambiguous.note(row, value)
	case date.Order() == fields.DayFirst:
		s.dayFirst.note(row, value)
	case date.Order() == fields.MonthFirst:
		s.monthFirst.note(row, value)
	}
	if date.MayStartWithYear {
		s.yearFirst.note(row, value)
	} else if date.ShortYear {
		s.yearLast.note(row, value)
	}
	if date.Zoned {
		s.zoned.note(row, value)
	} else if date.HasTime {
		s.unzoned.note(row, value)
	}
	if date.ShortYear && date.Year() < 2000 {
		s.lastCentury.note(row, value)
	} else if date.ShortYear {
		s.thisCentury.note(row, value)
	}
}

// order returns the type of the dates. It fails if they do not settle that.
func (s *dateSurvey) order(keep Keep) (fields.Type, error) {
	switch {
	case s.dayFirst != "" && s.monthFirst != "":
		return "", fmt.Errorf("--keep=%s cannot order the dates, since %s, with the day first, and %s, with the month "+
			"first; write them all in one order", keep, s.dayFirst, s.monthFirst)
	case s.dayFirst != "":
		return fields.DayFirst, nil
	case s.monthFirst != "":
		return fields.MonthFirst, nil
	case s.ambiguous != "":
		declare := func(order fields.Type) string { return words.ShellWord(keep.Field() + "=" + string(order)) }
		return "", fmt.Errorf("--keep=%s cannot order the dates, since %s, and no date shows whether the day or the "+
			"month comes first; give --field_types=%s or --field_types=%s, or %s to order them as they are spelled",
			keep, s.ambiguous, declare(fields.DayFirst), declare(fields.MonthFirst), declare(fields.Text))
	}
	return fields.Date, nil
}

// warning is empty if nothing was assumed that could change the order.
func (s *dateSurvey) warning(keep Keep) string {
	switch {
	case s.yearFirst != "" && s.yearLast == "":
		return fmt.Sprintf("--keep=%s took the year to come last, though %s, which may start with it; give the field "+
			"the type date in --field_types if that is right, and otherwise text", keep, s.yearFirst)
	case s.lastCentury != "" && s.thisCentury != "":
		return fmt.Sprintf("--keep=%s took years of two digits to be from 1950 to 2049, and %s, but %s; "+
			"if that is wrong, write the years in full", keep, s.lastCentury, s.thisCentury)
	case s.zoned != "" && s.unzoned != "":
		return fmt.Sprintf("--keep=%s took times without a zone to be in UTC, and %s, but %s; "+
			"if that is wrong, give every time its zone", keep, s.unzoned, s.zoned)
	}
	return ""
}

// dateKey returns merits.sortKey for dates of one order.
func dateKey(order fields.Type) func(key, value []byte) []byte {
	return func(key, value []byte) []byte {
		spelled, _ := order.Canonical(string(value), false) // The survey has seen that each is a date or missing.
		return append(key, spelled...)
	}
}
