package fields

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// NumberMarks lists the punctuation in a text that tells its numbers from others with the same digits, each
// mark after the count of the digits before it. Folding deletes that punctuation, so two texts that fold alike
// hold the same numbers only if they give the same list too:
//
//	36.5        "2. "
//	365         ""
//	-80         "0- "
//	1/12/1984   "1/ 3/ "
//	11.2.1984   "2/ 3/ "
//
// Punctuation that only makes digits easier to read is not listed: that of 1,234,567, of a phone number,
// and of a date such as 1984-12-01, whose parts have a fixed width.
func NumberMarks(value []byte) string {
	if !mayHaveMarks(value) {
		return ""
	}
	text := strings.TrimSpace(withPlainDigits(string(value)))
	if looksLikePhone(text) {
		return ""
	}
	var list markList
	if amount, negative := cutNegativeAmount(text); negative {
		list.add(0, "-")
		text = amount
	}
	for at := 0; ; {
		skipped := strings.IndexFunc(text[at:], isASCIIDigit)
		if skipped < 0 {
			return string(list.marks)
		}
		at += skipped
		run := readRun(text[at:])
		if lead := leadingMarks(text[:at]); lead != "" {
			list.add(0, lead)
		}
		list.addRun(run)
		at += len(run.text)
		if strings.HasPrefix(strings.TrimPrefix(text[at:], " "), "%") {
			list.add(0, "%")
		}
	}
}

func isASCIIDigit(r rune) bool { return '0' <= r && r <= '9' }

// mayHaveMarks is a quick test that most texts fail: whether it has both a number and punctuation.
func mayHaveMarks(text []byte) bool {
	if !slices.ContainsFunc(text, func(c byte) bool { return isDigit(c) || c >= utf8.RuneSelf }) {
		return false
	}
	var number, punctuation bool
	for _, r := range string(text) {
		number = number || unicode.IsNumber(r)
		punctuation = punctuation || unicode.IsPunct(r) || r >= utf8.RuneSelf && unicode.Is(unicode.No, r)
	}
	return number && punctuation
}

// withPlainDigits spells digits and dashes in ASCII. Which digit it is does not count here. A raised digit
// gets a mark before it, since folding makes 102 of 10².
func withPlainDigits(text string) string {
	if strings.IndexFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) < 0 {
		return text
	}
	var marked strings.Builder
	afterDigit := false
	for _, r := range text {
		if afterDigit && unicode.Is(unicode.No, r) {
			marked.WriteByte('#')
		}
		marked.WriteRune(r)
		afterDigit = unicode.IsDigit(r)
	}
	return strings.Map(func(r rune) rune {
		switch {
		case r >= utf8.RuneSelf && unicode.IsDigit(r):
			return '1'
		case unicode.Is(unicode.Pd, r):
			return '-'
		}
		return r
	}, norm.NFKC.String(marked.String()))
}

// phoneWithPrefix matches a number that starts with a country's or an area's code, and has more groups after it.
var phoneWithPrefix = regexp.MustCompile(`\A(\+\d+[- ./(]+\d+[- ./)]+|\(\+?\d+\)[- ]?)\d[-\d ./()]{4,}\z`)

// phoneWithDot matches one that could be taken for a decimal number, but for its leading zero.
var phoneWithDot = regexp.MustCompile(`\A0\d+\.\d{5,}\z`)

func looksLikePhone(text string) bool {
	return strings.IndexByte("+(0", text[0]) >= 0 && (phoneWithPrefix.MatchString(text) || phoneWithDot.MatchString(text))
}

const (
	currency = ` *(?:[A-Z]{3}|[A-Z]{0,2}\p{Sc}|kr|zł)? *`
	amount   = currency + `([\d.,'’ ]*\d)` + currency
)

// negativeAmount matches the ways in which accounts write one, such as $(80.00), -CHF 80 and 80- €.
// Each has the number as a group.
var negativeAmount = regexp.MustCompile(
	`\A(?:` + currency + `\(` + amount + `\)` + currency + `|-` + amount + `|` + amount + `-` + currency + `)\z`)

// cutNegativeAmount returns the number without its sign, if the whole text is a negative amount.
func cutNegativeAmount(text string) (number string, negative bool) {
	const longest = 40
	if len(text) > longest || !strings.ContainsAny(text, "-(") {
		return "", false
	}
	groups := negativeAmount.FindStringSubmatch(text)
	if groups == nil {
		return "", false
	}
	return strings.Join(groups[1:], ""), true
}

// leadingMarks returns the minus sign and the decimal point of a number, given the text before its first digit.
// After a word they are neither, as in AB-123 and No.5.
func leadingMarks(before string) string {
	rest, point := strings.CutSuffix(before, ".")
	rest = strings.TrimRightFunc(rest, func(r rune) bool { return unicode.Is(unicode.Sc, r) })
	rest, minus := strings.CutSuffix(rest, "-")
	previous, size := utf8.DecodeLastRuneInString(rest)
	mantissaEnd, _ := utf8.DecodeLastRuneInString(strings.TrimSuffix(rest[:len(rest)-size], "."))
	inExponent := unicode.ToLower(previous) == 'e' && isASCIIDigit(mantissaEnd)
	switch {
	case minus && inExponent:
		return "-"
	case unicode.IsLetter(previous) || unicode.IsDigit(previous) || strings.ContainsRune(".)", previous):
		return ""
	case minus && point:
		return "-."
	case minus:
		return "-"
	case point:
		return "."
	}
	return ""
}

// A digitRun is groups of digits with one mark between each two, such as 1/12/1984 or 12 * 4.
type digitRun struct {
	text string
	// sizes has the length of each group, and marks what follows each but the last.
	sizes  []int
	marks  []string
	digits int
}

// readRun reads the run at the start of a text.
func readRun(text string) digitRun {
	var run digitRun
	for rest := text; ; {
		size := len(rest) - len(strings.TrimLeftFunc(rest, isASCIIDigit))
		rest = rest[size:]
		run.sizes = append(run.sizes, size)
		run.digits += size
		run.text = text[:len(text)-len(rest)]

		mark, after := cutMark(rest)
		if mark == "" || after == "" || !isDigit(after[0]) {
			return run
		}
		run.marks = append(run.marks, mark)
		rest = after
	}
}

// cutMark returns the punctuation mark at the start of a text, if there is one, and what follows it.
// An operator may stand between spaces.
func cutMark(text string) (mark, rest string) {
	if len(text) >= len(" * ") && text[0] == ' ' && text[2] == ' ' && strings.IndexByte("-*/:%", text[1]) >= 0 {
		return text[1:2], text[3:]
	}
	r, size := utf8.DecodeRuneInString(text)
	if !unicode.IsPunct(r) || r == '(' || r == ')' {
		return "", text
	}
	return text[:size], text[size:]
}

// marksMatter reports whether the run would be another number, date or sum with its marks elsewhere.
func (run digitRun) marksMatter() bool {
	// A phone number, a postcode or an account number has at least so many digits. In one of up to
	// shortestPhone digits, no digit stands alone.
	const shortestCode, shortestPhone = 5, 7
	joined := strings.Join(run.marks, "")
	switch {
	case joined == "":
		return false
	case joined == "." || strings.Trim(joined, "-./:") != "" || strings.Contains(joined, ","):
		return true
	case joined == "/" && run.digits < shortestPhone, run.digits < shortestCode:
		return true
	case joined == "...":
		_, err := netip.ParseAddr(run.text)
		return err == nil || run.digits <= shortestPhone
	}
	if strings.HasPrefix(joined, "...:") || strings.HasPrefix(joined, ".../") { // an address with its port or its mask
		return true
	}
	hasDateOrTime := strings.Contains(joined, ":") || strings.Contains(joined, "//")
	return slices.Contains(run.sizes, 1) && (run.digits <= shortestPhone || hasDateOrTime)
}

// A markList is the result of NumberMarks so far.
type markList struct {
	marks []byte
	// digits counts those before the current run.
	digits int
}

// add lists a mark that comes so many digits into the current run.
func (l *markList) add(offset int, mark string) {
	l.marks = strconv.AppendInt(l.marks, int64(l.digits+offset), 10)
	l.marks = append(l.marks, mark...)
	l.marks = append(l.marks, ' ')
}

func (l *markList) addRun(run digitRun) {
	run = withoutThousands(run)
	if run.marksMatter() {
		offset := 0
		for i := range run.marks {
			offset += run.sizes[i]
			l.add(offset, run.standardMark(i))
		}
	}
	l.digits += run.digits
}

// withoutThousands returns a number with a decimal point and no other marks. Any other run stays as it is.
func withoutThousands(run digitRun) digitRun {
	if !strings.ContainsAny(run.text, ",'’") && strings.Count(run.text, ".") < 2 {
		return run
	}
	for _, decimalComma := range []bool{false, true} {
		if plain := PlainNumber(run.text, decimalComma); plain != run.text {
			return readRun(plain)
		}
	}
	return run
}

// standardMark returns mark i of the run, or a slash if the run may be a date, whose separator does not count.
func (run digitRun) standardMark(i int) string {
	isDate := len(run.marks) == 2 && run.marks[0] == run.marks[1] && strings.Contains("-.", run.marks[0])
	if isDate && !strings.Contains(run.text, " ") {
		return "/"
	}
	return run.marks[i]
}
