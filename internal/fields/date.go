package fields

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A WrittenDate is a date or a time as it was written, before the order of its day and month is known.
type WrittenDate struct {
	// These are the moments that it means if the day comes first, and if the month does. Either is nil if
	// there is no such day. They are equal if the spelling leaves no doubt, as that of 2024-02-01 does.
	dayFirst, monthFirst *time.Time
	// HasTime says that it has a time of day, and Zoned that it names its time zone. Any other counts as UTC.
	HasTime, Zoned bool
	// ShortYear says that its year had two digits, and was taken to be from 1950 to 2049.
	ShortYear bool
	// MayStartWithYear says that it would also be a date if its first number were the year, as 23-12-25 would.
	MayStartWithYear bool
}

// Ambiguous reports whether it can be two different dates, as 1/2/2024 can.
func (d WrittenDate) Ambiguous() bool {
	return d.dayFirst != nil && d.monthFirst != nil && !d.dayFirst.Equal(*d.monthFirst)
}

// Year returns its year, in UTC.
func (d WrittenDate) Year() int { return cmp.Or(d.dayFirst, d.monthFirst).Year() }

// Order returns DayFirst or MonthFirst if it is a date only in that order, as 28/11/2023 is, and otherwise Date.
func (d WrittenDate) Order() Type {
	switch {
	case d.monthFirst == nil:
		return DayFirst
	case d.dayFirst == nil:
		return MonthFirst
	}
	return Date
}

// Resolve returns the moment that it means under Date, DayFirst or MonthFirst.
// The error is written to follow the word "which".
func (d WrittenDate) Resolve(order Type) (time.Time, error) {
	switch {
	case order == DayFirst && d.dayFirst == nil:
		return time.Time{}, errors.New("has the month first, in a field whose dates have the day first")
	case order == MonthFirst && d.monthFirst == nil:
		return time.Time{}, errors.New("has the day first, in a field whose dates have the month first")
	case order == Date && d.Ambiguous():
		return time.Time{}, errors.New("may have the day first (date:dmy) or the month (date:mdy)")
	case order == MonthFirst || d.dayFirst == nil:
		return *d.monthFirst, nil
	}
	return *d.dayFirst, nil
}

// FormatDate spells a moment in UTC, so that moments sort as their spellings do. Midnight is only its date.
func FormatDate(moment time.Time) string {
	return strings.TrimSuffix(moment.UTC().Format("2006-01-02 15:04:05.999999999"), " 00:00:00")
}

// ParseDate reads a date in any usual spelling, with or without a time of day: 2024-03-01T18:00:00Z, 20240301,
// 1.3.2024, 3/1/24 6:00 PM, 1-Mar-24, "March 1st, 2024", "Fri, 01 Mar 2024 18:00:00 GMT" or 2024年3月1日.
// A month or a year alone stands for its first day.
func ParseDate(value string) (_ WrittenDate, ok bool) {
	const mostBytes = 80
	if len(value) > mostBytes {
		return WrittenDate{}, false
	}
	rest, clock, ok := cutClock(strings.ToLower(WithoutZeroFraction(value)))
	if !ok {
		return WrittenDate{}, false
	}
	numbers, named, ok := splitDate(rest)
	if !ok {
		return WrittenDate{}, false
	}
	parts, ok := arrange(numbers, named)
	if !ok || len(parts.month) > 2 || len(parts.day) > 2 || len(parts.year) != 2 && len(parts.year) != 4 {
		return WrittenDate{}, false
	}
	d := WrittenDate{HasTime: clock.written, Zoned: clock.zoned, ShortYear: len(parts.year) == 2}
	d.dayFirst = clock.on(parts.year, parts.month, parts.day)
	d.monthFirst = d.dayFirst
	if parts.eitherOrder {
		d.monthFirst = clock.on(parts.year, parts.day, parts.month)
		d.MayStartWithYear = d.ShortYear && len(parts.day) == 2 && clock.on(parts.day, parts.month, parts.year) != nil
	}
	return d, d.dayFirst != nil || d.monthFirst != nil
}

// dateParts are a date's numbers as they were written.
type dateParts struct {
	year, month, day string
	// eitherOrder says that month and day may be the other way round.
	eitherOrder bool
}

// arrange tells a date's numbers apart. Named is the number of the month if that was written as a word.
func arrange(numbers []string, named string) (_ dateParts, ok bool) {
	if len(numbers) == 0 {
		return dateParts{}, false
	}
	first := numbers[0]
	last := numbers[len(numbers)-1]
	yearFirst := len(first) == 4
	count := len(numbers)
	switch {
	case named != "" && count == 1 && yearFirst:
		return dateParts{year: first, month: named, day: "1"}, true
	case named != "" && count == 2 && yearFirst:
		return dateParts{year: first, month: named, day: last}, true
	case named != "":
		return dateParts{year: last, month: named, day: first}, count == 2
	case count == 1 && len(first) == len("20240301"):
		return dateParts{year: first[:4], month: first[4:6], day: first[6:]}, true
	case count == 1:
		return dateParts{year: first, month: "1", day: "1"}, yearFirst
	case count == 2 && yearFirst:
		return dateParts{year: first, month: last, day: "1"}, true
	case count == 2:
		return dateParts{year: last, month: first, day: "1"}, len(last) == 4
	case yearFirst:
		return dateParts{year: first, month: numbers[1], day: last}, count == 3
	}
	return dateParts{year: last, month: numbers[1], day: first, eitherOrder: true}, count == 3
}

var (
	months = strings.Fields(
		"january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
	// fillers are the other words that a date may have.
	fillers = strings.Fields("st nd rd th of at 年 月 日 년 월 일")
)

// splitDate returns the numbers of a date, and that of its month if a word names it.
// It fails if the text has any word or mark that dates do not have.
func splitDate(text string) (numbers []string, named string, ok bool) {
	isSeparator := func(r rune) bool { return strings.ContainsRune(" -/.,\u00a0\u202f", r) }
	if strings.HasPrefix(text, "-") {
		return nil, "", false
	}
	for rest := text; ; {
		rest = strings.TrimLeftFunc(rest, isSeparator)
		if rest == "" {
			return numbers, named, true
		}
		numeric := isDigit(rest[0])
		end := strings.IndexFunc(rest, func(r rune) bool { return isSeparator(r) || ('0' <= r && r <= '9') != numeric })
		if end < 0 {
			end = len(rest)
		}
		word := rest[:end]
		rest = rest[end:]
		if numeric {
			numbers = append(numbers, word)
			continue
		}
		const shortest = len("jan")
		abbreviates := func(name string) bool { return len(word) >= shortest && strings.HasPrefix(name, word) }
		if month := slices.IndexFunc(months, abbreviates); month >= 0 && named == "" {
			named = strconv.Itoa(month + 1)
		} else if !slices.ContainsFunc(weekdays, abbreviates) && !slices.Contains(fillers, word) {
			return nil, "", false
		}
	}
}

// A clock is a time of day.
type clock struct {
	// sinceMidnight counts from midnight in UTC, and so may be negative.
	sinceMidnight time.Duration
	// written is false of the midnight that a date without a time stands for.
	written, zoned bool
}

// on returns the moment on a day, or nil if there is no such day.
func (c clock) on(yearText, monthText, dayText string) *time.Time {
	year := atoi(yearText)
	if len(yearText) == 2 {
		year = 1950 + (year+50)%100
	}
	month := time.Month(atoi(monthText))
	day := atoi(dayText)
	midnight := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	if midnight.Month() != month || midnight.Day() != day {
		return nil
	}
	return new(midnight.Add(c.sinceMidnight))
}

// atoi reads a few digits, or none as 0.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// zoneHours has the offsets of the zones that e-mail names by letters, and of some whose names leave no doubt.
// Others, such as BST and IST, stand for several zones.
var zoneHours = map[string]int{
	"z": 0, "ut": 0, "utc": 0, "gmt": 0,
	"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
	"wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11,
}

// timeOfDay matches a time from its hour on. After an offset, a zone's name is only a remark.
var timeOfDay = regexp.MustCompile(`\A(\d\d?):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?` +
	`(?:\pZ?([ap])\.?m\.?)?` +
	` ?(z|utc?|gmt|[ecmp][sd]t|[wce]es?t|[jk]st|ae[sd]t)?` +
	`(?: ?([-+])(\d\d?):?(\d\d)?(?: \([a-z ]+\)| [a-z]+|\[\S+\])?)?`)

// cutClock takes the time of day out of a date. It fails if there is one that cannot be.
func cutClock(text string) (rest string, _ clock, ok bool) {
	const compactDate = len("20240301")
	start := strings.IndexByte(text, ':')
	if len(text) > compactDate && text[compactDate] == 't' && allDigits(text[:compactDate]) {
		start = compactDate + 1
	} else if start < 0 {
		return text, clock{}, true
	}
	for start > 0 && isDigit(text[start-1]) {
		start--
	}
	groups := timeOfDay.FindStringSubmatch(text[start:])
	if groups == nil {
		return "", clock{}, false
	}
	c, ok := readClock(groups)
	before := text[:start]
	if n := len(before); n > 1 && before[n-1] == 't' && isDigit(before[n-2]) {
		before = before[:n-1]
	}
	return before + " " + text[start+len(groups[0]):], c, ok
}

// readClock takes the groups of timeOfDay.
func readClock(groups []string) (_ clock, ok bool) {
	hour := atoi(groups[1])
	minute := atoi(groups[2])
	second := atoi(groups[3])
	nanoseconds := atoi((groups[4] + "000000000")[:9])
	half := groups[5]
	if hour > 24 || minute > 59 || second > 60 || half != "" && hour > 12 {
		return clock{}, false
	}
	switch half {
	case "a":
		hour %= 12
	case "p":
		hour = hour%12 + 12
	}
	zone := groups[6]
	sign := groups[7]
	offset := 60*atoi(groups[8]) + atoi(groups[9])
	switch sign {
	case "-":
		offset = -offset
	case "":
		offset = 60 * zoneHours[zone]
	}
	seconds := 60*(60*hour+minute-offset) + second
	return clock{time.Duration(seconds)*time.Second + time.Duration(nanoseconds), true, zone+sign != ""}, true
}
