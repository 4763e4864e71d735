package results

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/fields"
)

// A field's values sort as numbers if all are numbers, as dates if all are dates, and otherwise as text.
// Among numbers or dates, a placeholder such as NA is a missing value.

// chooseSortKey sets m.sortKey. The warning, unless empty, says why the order may not be the one that is meant.
func (m *merits) chooseSortKey(keep Keep, declared fields.Type) (warning string, err error) {
	m.sortKey = textKey
	var kinds meritKinds
	if err := m.each(kinds.note); err != nil {
		return "", err
	}
	switch {
	case !kinds.hasValue && (declared == fields.Untyped || !kinds.hasPlaceholder):
		m.sortKey = numberKey
		return fmt.Sprintf("no row has a value for --keep=%s, so the first of each group stayed; "+
			"check the field", keep), nil
	case declared != fields.Untyped && declared != fields.Number: // The reader has spelled dates so that they sort.
		return "", nil
	case kinds.notNumber == "":
		m.sortKey = numberKey
		return "", nil
	}
	var dates dateSurvey
	if err := m.each(dates.note); err != nil {
		return "", err
	}
	if dates.notDate == "" {
		order, err := dates.order(keep)
		m.sortKey = dateKey(order)
		return dates.warning(keep), err
	}
	if !kinds.hasNumeric && dates.date == "" {
		return "", nil
	}
	obstacle := kinds.notNumber
	if dates.date != "" && !kinds.hasNumber {
		obstacle = dates.notDate
	}
	return fmt.Sprintf("--keep=%s compared text, not numbers or dates, since %s; give the field a type with "+
		"--field_types, and list what stands for a missing value in --missing", keep, obstacle), nil
}

// An example names the first row of some kind and quotes its value. It is empty while there is none.
type example string

func (e *example) note(row uint32, value []byte) {
	if *e == "" {
		*e = example(fmt.Sprintf("row %d has %s", row+1, words.Quote(string(value))))
	}
}

// meritKinds learns whether all merits are numbers.
type meritKinds struct {
	// A value is any merit but a placeholder. A numeric one starts as a number or a date does.
	hasValue, hasPlaceholder, hasNumber, hasNumeric bool
	notNumber                                       example
	key                                             []byte
}

// startsAsNumber matches the likes of $5, (80), 3 kg and Sep-23.
var startsAsNumber = regexp.MustCompile(`(?i)\A([-+($€£]*\p{Nd}|` +
	`(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/.,' ].*\d\d)`)

func (k *meritKinds) note(row uint32, value []byte) {
	if len(value) == 0 {
		return
	}
	var isNumber bool
	k.key, isNumber = appendNumber(k.key[:0], value)
	if !isNumber && fields.IsPlaceholderInAnyCase(string(value)) {
		k.hasPlaceholder = true
		return
	}
	k.hasValue = true
	k.hasNumber = k.hasNumber || isNumber
	k.hasNumeric = k.hasNumeric || isNumber || startsAsNumber.Match(value)
	if !isNumber {
		k.notNumber.note(row, value)
	}
}

func textKey(key, value []byte) []byte { return append(key, value...) }

func numberKey(key, value []byte) []byte {
	key, _ = appendNumber(key, value)
	return key
}

// appendNumber appends bytes that sort as a decimal number does, and reports whether the text is one. A
// float64 would not tell long ids apart. They are the sign, the place of the point, and the digits.
func appendNumber(key, text []byte) (_ []byte, ok bool) {
	const negative, zero, positive, infinite = 1, 2, 3, 1 << 30
	sign, exponent := byte(positive), 0
	if text[0] == '-' {
		sign = negative
	}
	if text[0] == '-' || text[0] == '+' {
		text = text[1:]
	}
	if bytes.EqualFold(text, []byte("inf")) || bytes.EqualFold(text, []byte("infinity")) {
		text, exponent = []byte("1"), infinite
	} else if at := bytes.IndexAny(text, "eE"); at >= 0 {
		power, err := strconv.ParseInt(string(text[at+1:]), 10, 24)
		if err != nil {
			return key, false
		}
		text, exponent = text[:at], int(power)
	}
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	const headBytes = 1 + 4
	start := len(key)
	key = append(append(append(key, sign, 0, 0, 0, 0), whole...), fraction...)
	digits := key[start+headBytes:]
	if len(digits) == 0 || slices.ContainsFunc(digits, func(c byte) bool { return c < '0' || c > '9' }) {
		return key[:start], false
	}
	significant := bytes.TrimLeft(digits, "0")
	if len(significant) == 0 {
		return append(key[:start], zero), true
	}
	binary.BigEndian.PutUint32(key[start+1:], uint32(exponent+len(significant)-len(fraction))+1<<31)
	key = append(append(key[:start+headBytes], bytes.TrimRight(significant, "0")...), 0)
	for i := start + 1; i < len(key) && sign == negative; i++ {
		key[i] = ^key[i]
	}
	return key, true
}
