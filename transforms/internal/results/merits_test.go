package results

import (
	"cmp"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/fields"
	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

func ordered(t *testing.T, keep Keep, room int, values ...string) (order []uint32, warnings string) {
	var held []*heldMerits
	for seq, some := range slices.Collect(slices.Chunk(values, 7)) {
		batch := &packed.Strings{}
		for _, value := range some {
			batch.Add([]byte(value))
			order = append(order, uint32(len(order)))
		}
		held = slices.Insert(held, 0, &heldMerits{records.Place{Seq: seq}, spill.Keep(batch), fields.Untyped})
	}
	tally := &stats.Tally{}
	m, err := readMerits(keep, wire.Again(held), spill.Budget{Memory: 1, Dir: t.TempDir()}, tally)
	if err != nil || m.sort(order, room) != nil {
		t.Fatal("cannot sort: ", err)
	}
	return order, strings.Join(tally.Warnings(), "\n")
}

func TestMeritsSortAsExactNumbersOrAsTextInAnyRoom(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		values, want, keep, numbers := make([]string, 1+rng.IntN(40)), []uint32{}, plain.Pick[Keep](rng, "max:x", "min:x"), seed%2 == 0
		for i := range values {
			values[i] = plain.Pick(rng, "", "-", "+") + plain.Pick(rng, "0", "00", "7", "70", "12345678901234567890", "12345678901234567891") +
				plain.Pick(rng, "", "", ".", ".0", ".05", ".5") + plain.Pick(rng, "", "", "e1", "E-20")
			if !numbers {
				values[i] = "x" + strings.Repeat("é", rng.IntN(12)) + plain.Pick(rng, "", "a", "b")
			}
			values[i], want = plain.Pick(rng, values[i], values[i], values[i], ""), append(want, uint32(i))
		}
		slices.SortStableFunc(want, func(i, j uint32) int {
			a, b := values[i], values[j]
			if a == "" || b == "" {
				return cmp.Compare(min(1, len(b)), min(1, len(a)))
			}
			if keep == "max:x" {
				a, b = b, a
			}
			x, isNumber := new(big.Rat).SetString(a)
			if y, _ := new(big.Rat).SetString(b); isNumber {
				return x.Cmp(y)
			}
			return strings.Compare(a, b)
		})
		if got, _ := ordered(t, keep, plain.Pick(rng, 1, 400, 1<<20), values...); !slices.Equal(got, want) {
			t.Fatalf("seed %d, %s of %q:\ngot  %v\nwant %v", seed, keep, values, got, want)
		}
	}
}

func TestMeritsThatMayMislead(t *testing.T) {
	for values, want := range map[string]string{
		" 9 |-Inf|NaN|Infinity|10":     "[3 4 0 1 2] ",
		"2024-02-01|2024-11-30":        "[1 0] ",
		"gold|silver":                  "[1 0] ",
		"gold|NA|silver":               "[2 0 1] ",
		"9|10|n/a":                     "[1 0 2] ",
		"9|10|$11":                     `[0 1 2] --keep=max:x compared text, not numbers or dates, since row 3 has "$11"`,
		"2024-01-01|soon":              `[1 0] --keep=max:x compared text, not numbers or dates, since row 2 has "soon"`,
		"1.2.10|1.2.9":                 "[1 0] --keep=max:x compared text",
		"9/1/2024|10/1/2024|1/13/2024": "[1 0 2] ",
		"9/1/2024|1/10/2024|13/1/2024": "[1 2 0] ",
		"2024-01-01|n/a|2024-02-01":    "[2 0 1] ",
		"2024-10-15|2024-10-9":         "[0 1] ",
		"2024-10-09T10:00:00Z|2024-10-09T11:00:00+05:00|2024-10-08": "[0 1 2] ",
		"2024-10-09T10:00:00Z|2024-10-09T11:00:00":                  "[1 0] --keep=max:x took times without a zone to be in UTC",
		"1-Mar-49|1-Mar-50": "[0 1] --keep=max:x took years of two digits",
		"2024-10-09 10:00:00.5|2024-10-09 10:00:00|2024-10":          "[0 1 2] ",
		"May 1, 2024|June 1, 2024":                                   "[1 0] ",
		"23-12-25|24-03-01":                                          "[0 1] --keep=max:x took the year to come last",
		"23/12/85|24/03/86":                                          "[1 0] ",
		"10.15.17|12.10.11":                                          "[1 0] --keep=max:x compared text",
		"Wed Jan 10 09:00:00 CET 2018|Fri Mar 01 18:00:00 CEST 2024": "[1 0] ",
		"Wed Jan 10 09:00:00 BST 2018|Fri Mar 01 18:00:00 BST 2024":  "[0 1] --keep=max:x compared text",
		"Sep-23|Dec-24":                                              "[0 1] --keep=max:x compared text",
		"(80)|(5)":                                                   "[0 1] --keep=max:x compared text",
		"NA|NULL":                                                    "[0 1] no row has a value for --keep=max:x",
		"|":                                                          "[0 1] no row has a value for --keep=max:x",
		"1|-|.|1e|1.2.3|e5|--1|0x1":                                  "[5 3 4 0 7 2 6 1] --keep=max:x compared text",
	} {
		order, warnings := ordered(t, "max:x", 1<<20, strings.Split(values, "|")...)
		if got := fmt.Sprint(order, " ", warnings); !strings.HasPrefix(got, want) || strings.HasSuffix(want, " ") && got != want {
			t.Errorf("%s: got %s, want %s", values, got, want)
		}
	}
}

func TestDatesWithoutOneOrderAreRefused(t *testing.T) {
	for values, want := range map[string]string{
		"2024-03-01|9/1/2024": `row 2 has "9/1/2024", and no date shows whether the day or the month comes first`,
		"13/1/2024|1/13/2024": `row 1 has "13/1/2024", with the day first, and row 2 has "1/13/2024", with the month first`,
	} {
		batch := &packed.Strings{}
		for value := range strings.SplitSeq(values, "|") {
			batch.Add([]byte(value))
		}
		m := &merits{boxes: []*spill.Box[packed.Strings]{spill.Keep(batch)}}
		if _, err := m.chooseSortKey("max:x", fields.Untyped); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", values, err, want)
		}
	}
}

func TestDatesInAnySpellingSortAsTheirMoments(t *testing.T) {
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 0))
		numeric := plain.Pick(rng, "2/1/2006 15:04", "01/02/2006 3:04 PM")
		moments := []time.Time{time.Date(2020, 11, 28, 0, 0, 0, 0, time.UTC)} // It settles the order.
		values := []string{moments[0].Format(numeric)}
		want := []uint32{0}
		for row := range uint32(20) {
			moment := moments[0].Add(time.Duration(rng.IntN(2000)-1000) * 7 * time.Hour)
			value := moment.Format(plain.Pick(rng, numeric, time.DateTime, "January 2, 2006 15:04", "2-Jan-2006 15:04"))
			if rng.IntN(3) == 0 {
				zone := time.FixedZone("", 1800*(rng.IntN(48)-24))
				value = moment.In(zone).Format(plain.Pick(rng, time.RFC3339, time.RFC1123Z))
			}
			moments = append(moments, moment)
			values = append(values, value)
			want = append(want, row+1)
		}
		slices.SortStableFunc(want, func(i, j uint32) int { return moments[i].Compare(moments[j]) })
		if got, _ := ordered(t, "min:x", plain.Pick(rng, 1, 1<<20), values...); !slices.Equal(got, want) {
			t.Fatalf("seed %d, %q:\ngot  %v\nwant %v", seed, values, got, want)
		}
	}
}
