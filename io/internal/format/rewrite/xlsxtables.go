package rewrite

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"path"
	"regexp"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/tables"
)

// Formulas, charts and pivot tables refer to an Excel table by its name, so a sheet's tables must outlast a dedup.
// excelize would make them anew, with only some of their settings and only one to a sheet. This file keeps the
// part of the workbook that describes each table, and changes just its ranges.

// An excelTable is a named range of a sheet, which may start with a header and end with a row of totals.
type excelTable struct {
	part string
	// These are the numbers of rows before the dedup.
	first, firstData, lastData, last int
}

// excelTables lists the tables of a sheet.
func excelTables(s *tables.Sheet) ([]excelTable, error) {
	sheet, err := s.PartName()
	if err != nil {
		return nil, err
	}
	links, err := tables.Relationships(s.File, sheet)
	if err != nil {
		return nil, err
	}
	var all []excelTable
	for _, link := range links {
		if path.Base(link.Type) != "table" {
			continue
		}
		table, err := parseExcelTable(link.Target, tables.Part(s.File, link.Target))
		if err != nil {
			return nil, compress.Damaged(fmt.Errorf("the table in its part %s: %w", words.Quote(link.Target), err))
		}
		all = append(all, table)
	}
	return all, nil
}

func parseExcelTable(part string, content []byte) (excelTable, error) {
	stated := struct {
		Range      string `xml:"ref,attr"`
		HeaderRows int    `xml:"headerRowCount,attr"`
		TotalsRows int    `xml:"totalsRowCount,attr"`
	}{HeaderRows: 1}
	if err := xml.Unmarshal(content, &stated); err != nil {
		return excelTable{}, err
	}
	cells, ok := parseRange(stated.Range)
	if !ok {
		return excelTable{}, fmt.Errorf("%s is no range", words.Quote(stated.Range))
	}
	return excelTable{
		part:      part,
		first:     cells.first,
		firstData: cells.first + stated.HeaderRows,
		lastData:  cells.last - stated.TotalsRows,
		last:      cells.last,
	}, nil
}

func (t excelTable) isHeader(row int) bool { return t.first <= row && row < t.firstData }

func (t excelTable) isTotals(row int) bool { return t.lastData < row && row <= t.last }

// rangeAttribute matches a tag up to the end of its range, in the table itself, its filter and its sort order.
var rangeAttribute = regexp.MustCompile(
	`(<(?:\w+:)?(?:table|autoFilter|sortState|sortCondition)\s(?:[^<]*?\s)?ref\s*=\s*["'])([^"']*)`)

// resize changes the table's ranges to those of its kept rows.
func (t excelTable) resize(book *excelize.File, layout *sheetLayout) {
	resized := rangeAttribute.ReplaceAllFunc(tables.Part(book, t.part), func(tag []byte) []byte {
		groups := rangeAttribute.FindSubmatch(tag)
		return []byte(string(groups[1]) + layout.moveRange(string(groups[2])))
	})
	book.Pkg.Store(t.part, resized)
}

// attachTables writes a workbook in which a new sheet is linked to tables whose parts are there already.
func attachTables(workbook io.Reader, sheetName string, all []excelTable, w io.Writer) error {
	const limit = 2 * input.MaxExpandedBytes // The new sheet spells out the texts that the old one shared.
	book, err := excelize.OpenReader(workbook, excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err != nil {
		return err
	}
	defer book.Close()
	sheet, err := (&tables.Sheet{File: book, Name: sheetName}).PartName()
	if err != nil {
		return err
	}
	var links, uses bytes.Buffer
	for i, table := range all {
		fmt.Fprintf(&links, `<Relationship Id="rId%d" Type="%s" Target="/`, i+1, excelize.SourceRelationshipTable)
		xml.Escape(&links, []byte(table.part))
		links.WriteString(`"/>`)
		fmt.Fprintf(&uses, `<tablePart r:id="rId%d"/>`, i+1)
	}
	const namespace = "http://schemas.openxmlformats.org/package/2006/relationships"
	book.Pkg.Store(tables.RelationshipsPart(sheet),
		fmt.Appendf(nil, `%s<Relationships xmlns="%s">%s</Relationships>`, xml.Header, namespace, &links))
	const end = "</worksheet>"
	cells := bytes.TrimSuffix(tables.Part(book, sheet), []byte(end))
	book.Pkg.Store(sheet, fmt.Appendf(cells, `<tableParts count="%d">%s</tableParts>%s`, len(all), &uses, end))
	return book.Write(w)
}
