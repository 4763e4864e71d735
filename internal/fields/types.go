// Package fields says what the values of a table's fields mean: when two spellings are the same number,
// date, code or phone number, which values stand for a missing one, and what the text of some HTML is.
//
// It takes and returns plain strings. Saved indexes hold hashes of the spellings that it returns, so a
// change to any of them needs a new index.Rules.
package fields

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
)

// A Type says how the values of a field are compared.
type Type string

// The types, as --field_types spells them.
const (
	// Untyped is a field that --field_types does not name.
	Untyped Type = ""
	Text    Type = "text"
	Number  Type = "number"
	// Date leaves it to the values whether the day or the month comes first in the likes of 1/2/2024.
	Date       Type = "date"
	DayFirst   Type = "date:dmy"
	MonthFirst Type = "date:mdy"
	Code       Type = "code"
	Phone      Type = "phone"
)

var types = []Type{Text, Number, Date, DayFirst, MonthFirst, Code, Phone}

// Base returns the type without the order of day and month. Values of the same base type can be compared.
func (t Type) Base() Type {
	if t == DayFirst || t == MonthFirst {
		return Date
	}
	return t
}

// A Declaration gives a field a type.
type Declaration struct {
	Field string
	Type  Type
}

// ParseTypes reads a list such as "zip=number,born=date". A field's name may hold commas and equals signs.
func ParseTypes(list string) ([]Declaration, error) {
	if list == "" {
		return nil, nil
	}
	var all []Declaration
	pending := ""
	for item := range strings.SplitSeq(list, ",") {
		at := strings.LastIndexByte(item, '=')
		if at < 0 {
			pending += item + ","
			continue
		}
		field := strings.TrimSpace(pending + item[:at])
		kind := Type(strings.TrimSpace(item[at+1:]))
		pending = ""
		if !slices.Contains(types, kind) {
			return nil, fmt.Errorf("field_types gives %s the unknown type %s; use text, number, date, date:dmy, "+
				"date:mdy, code or phone", words.Quote(field), words.Quote(string(kind)))
		}
		if slices.ContainsFunc(all, func(d Declaration) bool { return d.Field == field }) {
			return nil, fmt.Errorf("field_types names %s twice; give it one type", words.Quote(field))
		}
		all = append(all, Declaration{field, kind})
	}
	if pending != "" {
		return nil, fmt.Errorf("field_types gives %s no type; write FIELD=TYPE, as in zip=number,born=date",
			words.Quote(strings.TrimSuffix(pending, ",")))
	}
	return all, nil
}

// Canonical returns the one spelling that all equal values of the type have. It is empty for a missing
// value. DecimalComma says that 1,234 is a little more than 1, and 1.234 more than a thousand.
//
// The error, for a value that does not fit the type, is written to follow the word "which".
func (t Type) Canonical(value string, decimalComma bool) (string, error) {
	if t == Untyped || t == Text {
		return value, nil
	}
	value = strings.TrimSpace(value)
	if t == Code {
		return canonicalCode(value), nil
	}
	if value == "" || IsPlaceholderInAnyCase(value) {
		return "", nil
	}
	switch t {
	case Number:
		return canonicalNumber(value, decimalComma)
	case Phone:
		return canonicalPhone(value)
	}
	written, ok := ParseDate(value)
	if !ok {
		return "", errors.New("is not a date")
	}
	moment, err := written.Resolve(t)
	if err != nil {
		return "", err
	}
	return FormatDate(moment), nil
}
