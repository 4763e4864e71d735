package fields

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/allpairs/allpairs/internal/plain"
)

// Saved indexes hold the hashes of these spellings, so none may change.
func TestCanonicalSpellings(t *testing.T) {
	for _, c := range []struct {
		Type
		values, want string
	}{
		{Text, " NA ", " NA "},
		{Number, "02134|2134|2134.0| +2134. |2.134e3|2,134|2 134|2'134.00", "2134"},
		{Number, "-80|−80|(80)|-8E1", "-80"},
		{Number, "0|-0.0|000|0e9", "0"},
		{Number, ".050|5e-2", "0.05"},
		{Number, "1,234,567.5|12,34,567.50", "1234567.5"},
		{Number, "12345678901234567891", "12345678901234567891"},
		{Number, "1e400|10e399", "1e400"},
		{Number, "| |NA|n/A|NULL|NaN|-", ""},
		{Date, "2024-03-01|2024/3/1|2024.03.01|20240301|20240301.0|1 March 2024|1-Mar-24|01MAR2024|March 1st, 2024|" +
			"Fri, 1st of Mar. 2024|2024年3月1日|2024-03|Mar 2024|3/2024|2024-03-01 00:00:00.000|2024-03-01T02:00+02", "2024-03-01"},
		{Date, "2024-03-01T18:00:00Z|2024-03-02T03:00:00+09:00|2024-03-01 18:00 UTC|20240301T180000Z|" +
			"Fri, 01 Mar 2024 13:00:00 -0500 (EST)|Fri Mar  1 10:00:00 PST 2024|March 1, 2024 at 6:00 p.m.|" +
			"2024-03-01 19:00:00 +0100 CET|Fri Mar 01 2024 19:00:00 GMT+0100 (Central European Time)", "2024-03-01 18:00:00"},
		{Date, "2024-03-01 12:30:00,25 AM", "2024-03-01 00:30:00.25"},
		{Date, "28/11/1984|11/28/84|28.11.1984", "1984-11-28"},
		{Date, "1/1/2024|2024", "2024-01-01"},
		{DayFirst, "1/12/1984|01-12-84|1984-12-01", "1984-12-01"},
		{MonthFirst, "1/12/1984|1984-01-12|12 Jan 1984", "1984-01-12"},
		{Code, "AB1 2CD|ab12cd|ＡＢ１-2.cd", "AB12CD"},
		{Code, "02134|02134.0", "02134"},
		{Code, "NA|n/a", "NA"},
		{Phone, "+1 (555) 010-0142|5550100142|555.010.0142|1-555-010-0142|001 555 010 0142|5550100142.0", "5550100142"},
		{Phone, "+44 20 7946 0018|020 7946 0018|(+44) (0)20 7946 0018|tel:0044-20-7946-0018", "2079460018"},
		{Phone, "+353 1 555 0100 ext. 7|01 5550100x7", "15550100x7"},
	} {
		for value := range strings.SplitSeq(c.values, "|") {
			if got, err := c.Canonical(value, false); got != c.want || err != nil {
				t.Errorf("%q as %s: got %q and %v, want %q", value, c.Type, got, err, c.want)
			}
		}
	}
	for value, want := range map[string]string{"1,234": "1.234", "1.234": "1234", "-1.234,50": "-1234.5", "1.5": "1.5"} {
		if got, err := Number.Canonical(value, true); got != want || err != nil {
			t.Errorf("%q with a decimal comma: got %q and %v, want %q", value, got, err, want)
		}
	}
}

func TestValuesThatDoNotFitTheirType(t *testing.T) {
	for _, c := range []struct {
		Type
		values, want string
	}{
		{Number, "ten|1.2.3|$5|--1|1e|0x1|1/2|1,23,4|(-1)|inf", "is not a number"},
		{Number, "9,5|0,125|1.234,5", "--decimal_comma"},
		{Date, "soon|2024-13-01|2023-02-29|31/31/2024|45000|1/2|10:30|2024-03-01 25:00|2024-03-01 10:00 IST|May|" +
			"1 May June 2024|-2024|1/2/3/2024|1/2/202", "is not a date"},
		{Date, "1/12/1984", "date:dmy"},
		{DayFirst, "11/28/1984", "has the month first"},
		{MonthFirst, "28/11/1984", "has the day first"},
		{Phone, "call me|555-0100 or 555-0101", "is not a phone number"},
		{Phone, "12|+|123456789012345678", "too few or too many"},
	} {
		for value := range strings.SplitSeq(c.values, "|") {
			if got, err := c.Canonical(value, false); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%q as %s: got %q and %v, want the error %q", value, c.Type, got, err, c.want)
			}
		}
	}
}

func TestNumbersAreEqualExactlyIfTheirValuesAre(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	byValue := map[string]string{}
	for range 3000 {
		written := plain.Pick(rng, "", "-", "+") + plain.Pick(rng, "0", "007", "70", "12345678901234567890") +
			plain.Pick(rng, "", ".0", ".07", ".70") + plain.Pick(rng, "", "e1", "E-2", "e35", "e-40")
		want, _ := new(big.Rat).SetString(written)
		spelled, err := Number.Canonical(written, false)
		got, ok := new(big.Rat).SetString(spelled)
		if err != nil || !ok || got.Cmp(want) != 0 {
			t.Fatalf("%s became %q, with %v", written, spelled, err)
		}
		if earlier, seen := byValue[want.String()]; seen && earlier != spelled {
			t.Fatalf("%s became %s, and an equal number %s", written, spelled, earlier)
		}
		byValue[want.String()] = spelled
	}
}

func TestEveryLayoutOfAMomentGivesThatMoment(t *testing.T) {
	layouts := map[string]Type{
		time.RFC3339: Date, time.RFC1123Z: Date, time.RubyDate: Date, "20060102T150405-0700": Date,
		"2/1/2006 15:04:05 -07:00": DayFirst, "01-02-06 3:04:05 PM -0700": MonthFirst,
		"Monday, January 2, 2006 03:04:05pm Z07:00": Date,
	}
	rng := rand.New(rand.NewPCG(3, 4))
	previous := time.Time{}
	for range 500 {
		moment := time.Unix(rng.Int64N(2e9), 0).In(time.FixedZone("", 1800*(rng.IntN(48)-22)))
		want := FormatDate(moment)
		for layout, order := range layouts {
			if got, err := order.Canonical(moment.Format(layout), false); got != want {
				t.Fatalf("%q: got %q and %v, want %q", moment.Format(layout), got, err, want)
			}
		}
		if strings.Compare(want, FormatDate(previous)) != moment.Compare(previous) {
			t.Fatalf("%v and %v sort in another order than their spellings", moment, previous)
		}
		previous = moment
	}
}

func TestParseTypes(t *testing.T) {
	for list, want := range map[string]string{
		"zip=number, born = date:dmy": "[{zip number} {born date:dmy}] <nil>",
		"Last,First=text,a=b=code":    "[{Last,First text} {a=b code}] <nil>",
		"zip=int":                     `[] field_types gives "zip" the unknown type "int"`,
		"zip=code,born":               `[] field_types gives "born" no type`,
		"zip=code,zip=text":           `[] field_types names "zip" twice`,
	} {
		if got := fmt.Sprintln(ParseTypes(list)); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s, want %s", list, got, want)
		}
	}
}

func TestEveryPlaceholderIsFound(t *testing.T) {
	for _, value := range placeholders {
		if !IsPlaceholder(value) || !IsPlaceholderInAnyCase(strings.ToUpper(value)) {
			t.Errorf("%q is not found", value)
		}
	}
	if IsPlaceholder("Na") {
		t.Error("the name Na passed for a placeholder")
	}
}

func TestWithoutMarkup(t *testing.T) {
	for markup, want := range map[string]string{
		"<p>one</p><P>two<br>three</P>":                               "one two three",
		`un<b class="a>b">believ</b>able`:                             "unbelievable",
		"Fish &amp; chips &lt;b&gt; &#233;&eacute; AT&T":              "Fish & chips <b> éé AT&T",
		"a<script>if (x<y) f('</p>')</script>b<style>p{}</style>c":    "a b c",
		"<!DOCTYPE html><title>Name</title><!-- <p>not</p> -->shown":  "Name shown",
		"<noscript><img src=x>on</noscript><script src='a.js'/>after": "on after",
		"<item><![CDATA[kept]]></item><note>1 < 2</note>":             "kept 1 < 2",
	} {
		if got := strings.TrimSpace(string(AppendWithoutMarkup(nil, []byte(markup)))); got != want {
			t.Errorf("%s: got %q, want %q", markup, got, want)
		}
	}
}

func TestFindMarkup(t *testing.T) {
	for text, want := range map[string]int{
		"<p>hello</P>": 8, "a<br />b": 1, "<!DOCTYPE html>": 0, "x </blockquote>": 2,
		"": -1, "1 < 2 > 0 <": -1, "<ann@example.org>": -1, "<s>a</s>": -1, "vector<int>": -1, "</usr/bin>": -1,
	} {
		if got := FindMarkup([]byte(text)); got != want {
			t.Errorf("%q: got %d, want %d", text, got, want)
		}
	}
}

func FuzzCanonical(f *testing.F) {
	for _, value := range []string{"1,234.5", "Fri, 01 Mar 2024 13:00:00 -0500", "+44 20 7946 0018 x1", "20240301t", "00000"} {
		f.Add(value)
	}
	f.Fuzz(func(t *testing.T, value string) {
		for _, kind := range types {
			once, err := kind.Canonical(value, false)
			if err != nil || kind != Number {
				continue
			}
			if twice, err := kind.Canonical(once, false); twice != once && err == nil {
				t.Errorf("%q became %q, and that %q", value, once, twice)
			}
		}
	})
}

func TestPlainTextsKeepWhatOnlyLooksLikeATag(t *testing.T) {
	for _, text := range []string{"if a<b then a is less", "if a<b and b>c then", "a vector<int> of <unk> tokens"} {
		if got := string(AppendWithoutMarkup(nil, []byte(text))); got != text {
			t.Errorf("%q became %q", text, got)
		}
	}
}
