package format_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/rewrite"
	"github.com/allpairs/allpairs/io/internal/format/tables"
)

// salesWorkbook has some rows and tables on the sheet "My data", and a formula on the next sheet.
func salesWorkbook(t *testing.T, rows [][]any, ranges map[string]string) *excelize.File {
	book := excelize.NewFile()
	must(t, book.SetSheetName("Sheet1", "My data"))
	for i, row := range rows {
		must(t, book.SetSheetRow("My data", tables.CellName(0, i+1), &row))
	}
	for _, name := range slices.Sorted(maps.Keys(ranges)) {
		must(t, book.AddTable("My data", &excelize.Table{Name: name, Range: ranges[name], StyleName: "TableStyleDark3"}))
	}
	_, err := book.NewSheet("Sum")
	must(t, err)
	must(t, book.SetCellFormula("Sum", "A1", "SUM(Sales[n])"))
	return book
}

func bytesOf(t *testing.T, book *excelize.File) string {
	out, err := book.WriteToBuffer()
	must(t, err)
	return out.String()
}

// withoutRows rewrites a workbook without some rows of data, which are counted from 1.
func withoutRows(t *testing.T, book string, dropped ...int) *excelize.File {
	t.Helper()
	var out strings.Builder
	row := 0
	keep := func() bool {
		row++
		return !slices.Contains(dropped, row)
	}
	manifest := &input.Manifest{Files: []*input.File{save(t, "a.xlsx", book)}}
	must(t, rewrite.Write(context.Background(), manifest, "b.xlsx", keep, &out))
	written, err := excelize.OpenReader(strings.NewReader(out.String()))
	must(t, err)
	return written
}

// describeSheet gives the tables with their ranges, and then the rows.
func describeSheet(t *testing.T, book *excelize.File) string {
	t.Helper()
	all, err := book.GetTables("My data")
	must(t, err)
	var text string
	for _, table := range all {
		text += table.Name + " " + table.Range + " "
	}
	rows, err := book.GetRows("My data")
	must(t, err)
	return text + fmt.Sprint(rows)
}

func TestTablesOutlastADedup(t *testing.T) {
	header := []any{"text", "n"}
	three := [][]any{header, {"a", 1}, {"b", 2}, {"c", 3}}
	stacked := [][]any{header, {"a", 1}, {"b", 2}, nil, header, {"c", 3}, {"d", 4}}
	twoTables := map[string]string{"Sales": "A1:B3", "Later": "A5:B7"}
	for name, c := range map[string]struct {
		rows    [][]any
		ranges  map[string]string
		dropped []int
		want    string
	}{
		"a row within": {three, map[string]string{"Sales": "A1:B4"}, []int{2}, "Sales A1:B3 [[text n] [a 1] [c 3]]"},
		"the last row": {three, map[string]string{"Sales": "A1:B4"}, []int{3}, "Sales A1:B3 [[text n] [a 1] [b 2]]"},
		"a row below":  {three, map[string]string{"Sales": "A1:B3"}, []int{3}, "Sales A1:B3 [[text n] [a 1] [b 2]]"},
		"every row":    {three, map[string]string{"Sales": "A1:B4"}, []int{1, 2, 3}, "Sales A1:B2 [[text n]]"},
		"below a title": {
			append([][]any{{"Sales in March"}, nil}, three...), map[string]string{"Sales": "A3:B6"}, []int{1},
			"Sales A3:B5 [[Sales in March] [] [text n] [b 2] [c 3]]",
		},
		"side by side": {
			three, map[string]string{"Left": "A1:A4", "Sales": "B1:B3"}, []int{1},
			"Left A1:A3 Sales B1:B2 [[text n] [b 2] [c 3]]",
		},
		"the second table's header": {
			stacked, twoTables, []int{2, 3}, "Later A3:B5 Sales A1:B2 [[text n] [a 1] [text n] [c 3] [d 4]]",
		},
		"all of the first table": {
			stacked, twoTables, []int{1, 2}, "Later A3:B5 Sales A1:B2 [[text n] [] [text n] [c 3] [d 4]]",
		},
	} {
		t.Run(name, func(t *testing.T) {
			written := withoutRows(t, bytesOf(t, salesWorkbook(t, c.rows, c.ranges)), c.dropped...)
			if got := describeSheet(t, written); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestATableKeepsItsSettingsAndItsTotals(t *testing.T) {
	const part = "xl/tables/table1.xml"
	rows := [][]any{{"text", "n"}, {"a", 1}, {"b", 2}, {"c", 3}, {"Total", 6}}
	book := salesWorkbook(t, rows, map[string]string{"Sales": "A1:B5"})
	must(t, book.SetCellFormula("My data", "B5", "SUBTOTAL(109,Sales[n])"))
	table := func(whole, filtered, sorted string) string {
		return `<table xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" id="1" name="Sales"` +
			` displayName="Sales" ref="` + whole + `" totalsRowCount="1"><autoFilter ref="` + filtered + `"/>` +
			`<sortState ref='` + sorted + `'/><tableColumns count="2"><tableColumn id="1" name="text"` +
			` totalsRowLabel="Total"/><tableColumn id="2" name="n" totalsRowFunction="sum"/></tableColumns></table>`
	}
	before := withPart(t, bytesOf(t, book), part, func(string) string { return table("A1:B5", "A1:B4", "A2:B4") })
	written := withoutRows(t, before, 2, 4)
	if got, want := string(tables.Part(written, part)), table("A1:B4", "A1:B3", "A2:B3"); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if formula, err := written.GetCellFormula("My data", "B4"); formula != "SUBTOTAL(109,Sales[n])" {
		t.Errorf("the total is %q, %v", formula, err)
	}
	if used, err := written.GetSheetDimension("My data"); used != "A1:B4" {
		t.Errorf("the sheet says that it uses %q, %v", used, err)
	}
	settings, err := written.GetCalcProps()
	if err != nil || settings.FullCalcOnLoad == nil || !*settings.FullCalcOnLoad {
		t.Errorf("the formulas keep their old values (%v)", err)
	}
	_, err = withoutSecond(save(t, "a.xlsx", withPart(t, before, part, cuttingAt("<autoFilter"))))
	if err == nil || !strings.Contains(err.Error(), `the table in its part "xl/tables/table1.xml"`) {
		t.Errorf("a damaged table gave %v", err)
	}
}

func TestNamedRangesOutlastADedup(t *testing.T) {
	book := salesWorkbook(t, [][]any{{"text", "n"}, {"a", 1}, {"b", 2}, {"c", 3}}, nil)
	for _, name := range []excelize.DefinedName{
		{Name: "Amounts", RefersTo: "'My data'!$B$2:$B$4"},
		{Name: "Reserve", RefersTo: "'My data'!$B$2:$B$99"},
		{Name: "Own", RefersTo: "'My data'!$A$1", Scope: "My data"},
		{Name: "Other", RefersTo: "Sum!$A$1:$A$4", Scope: "Sum"},
	} {
		must(t, book.SetDefinedName(&name))
	}
	var got []string
	for _, name := range withoutRows(t, bytesOf(t, book), 2).GetDefinedName() {
		got = append(got, name.Scope+": "+name.Name+"="+name.RefersTo)
	}
	want := []string{
		"Workbook: Amounts='My data'!$B$2:$B$3",
		"Workbook: Reserve='My data'!$B$2:$B$99",
		"My data: Own='My data'!$A$1",
		"Sum: Other=Sum!$A$1:$A$4",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}
